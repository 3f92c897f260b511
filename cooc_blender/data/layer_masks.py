"""Adding and removing a layer's masks, and keeping its image fit for its settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.errors import CoocError
from ..core.base.filters import resize
from ..core.base.settings import settings_of
from ..core.mesh.masks import MOST_MASKS, MeshMask
from ..core.mesh.udim import map_tiles, mask_digest
from ..support.tiles import read_tiles
from .access import Canvas, grows, is_ours, mask_chain
from .animation import move_curves
from .creation import NEUTRAL, mask_size, new_input, new_mask, shows_fine_strokes
from .signals import masks_in_question

_FINE, _COARSE = "cooc_fine", "cooc_coarse_digest"
"""On a mask that was reduced from a file: the file at full size, and the mask's hash then."""
_SETTINGS = tuple(settings_of(MeshMask))
_OPERATIONS = dict.fromkeys(("NOISE", "PARTS", "ATTRIBUTE"), "MULTIPLY") | {"CLOTH": "SUBTRACT"}
"""The operation that a further mask of these kinds starts with. Any other adds."""


def set_mask_from_file(canvas: Canvas, layer: Any, values: Array) -> None:
    """Give a layer a copy of a grey image. If that is reduced, the detail is kept for later."""
    size, finest = mask_size(canvas, shows_fine_strokes(canvas, layer)), mask_size(canvas, True)
    mask = new_mask(canvas, resize(values, size))
    if size != finest and max(values.shape) > max(size):
        mask[_FINE] = new_input(f"{mask.name} Detail", resize(values, finest))
        mask[_COARSE] = mask_digest(read_tiles(mask))
    layer.mask = mask


def fit_layer(canvas: Canvas, layer: Any) -> None:
    """Enlarge a mask that is too coarse, and convert it when a mask from the mesh comes or goes."""
    image, relative, size = layer.mask, layer.mesh_mask.source != "NONE", mask_size(canvas, True)
    converting = relative != layer.mesh_mask.grey_is_neutral
    fine = shows_fine_strokes(canvas, layer)
    coarse = image and fine and is_ours(image) and max(image.size) < max(size)
    if not (image and (coarse or converting)):
        layer.mesh_mask.grey_is_neutral = relative
        return
    values = read_tiles(image)
    untouched = layer.laid_out == mask_digest(values)
    if coarse:
        if grows(canvas):
            size = max(size[0], image.size[0]), max(size[1], image.size[1])
        detail = image.get(_FINE) if image.get(_COARSE) == mask_digest(values) else None
        values = map_tiles(read_tiles(detail) if detail else values, lambda one: resize(one, size))
    if converting:
        ends = ((0, 1), (NEUTRAL, 1)) if relative else ((NEUTRAL, 1), (0, 1))
        values = map_tiles(values, lambda one: np.interp(one, *ends).astype(np.float32))
    mask = new_mask(canvas, values)  # If this fails, the old mask still means what it did.
    layer.mesh_mask.grey_is_neutral, layer.mask = relative, mask
    if image.packed_file and not image.is_dirty:
        image.buffers_free()  # It stays in the file for undo, and needs no memory until then.
    if untouched:
        layer.laid_out = mask_digest(read_tiles(layer.mask))


def is_painted(layer: Any) -> bool:
    """Whether a layer's image holds anything that would be lost with it."""
    if not layer.mask:
        return False
    if not is_ours(layer.mask):
        return True
    try:
        values = read_tiles(layer.mask)
    except CoocError:  # Its file may come back.
        return True
    blank = NEUTRAL * layer.mesh_mask.grey_is_neutral
    tiles = values.values() if isinstance(values, Mapping) else [values]
    return any(np.abs(one - blank).max() > 0.5 / 255 for one in tiles)


def is_empty(layer: Any) -> bool:
    """Whether a layer covers nothing: it has a mask with no paint, and none from the mesh."""
    return bool(layer.mask) and not (mask_chain(layer) or is_painted(layer))


def add_mask(layer: Any, source: str) -> Any:
    """Give a layer one more mask from the mesh, and return it."""
    if layer.mesh_mask.source == "NONE":
        move_curves(layer.id_data.cooc, [f"{one.path_from_id()}." for one in layer.more_masks], [])
        layer.more_masks.clear()
        layer.mesh_mask.source = source
        return layer.mesh_mask
    if len(mask_chain(layer)) >= MOST_MASKS:
        raise CoocError(f"A layer can have {MOST_MASKS} masks: remove one first.")
    mask = layer.more_masks.add()
    mask.operation, mask.source = _OPERATIONS.get(source, "ADD"), source
    return mask


def invert_masks(layer: Any) -> None:
    """Have a layer's masks from the mesh take the opposite places, by De Morgan's laws."""
    layer.mesh_mask.invert ^= True
    for mask in layer.more_masks:
        if mask.operation == "MULTIPLY" or (mask.operation == "ADD" and mask.invert):
            mask.invert ^= True
            mask.operation = "ADD" if mask.operation == "MULTIPLY" else "MULTIPLY"
        else:
            mask.operation = "SUBTRACT" if mask.operation == "ADD" else "ADD"


def remove_mask(canvas: Canvas, layer: Any, index: int) -> None:
    """Remove one of a layer's masks with its keyframes. The first has the `index` 0."""
    masks = [layer.mesh_mask, *layer.more_masks]
    if not 0 <= index < len(masks):
        raise CoocError(f"This layer has no mask {index}: they count from 0.")
    places = [f"{one.path_from_id()}." for one in masks]
    move_curves(canvas, places, [old for old in range(len(masks)) if old != index])
    if len(masks) == 1:
        layer.mesh_mask.source = "NONE"
        return
    if index == 0:
        for name in ("baked", "baked_from", "attribute", "direction", "invert", *_SETTINGS):
            setattr(layer.mesh_mask, name, getattr(masks[1], name))
        layer.mesh_mask.invert ^= masks[1].operation == "SUBTRACT"  # Those places stay clear.
        layer.mesh_mask.source = masks[1].source
    layer.more_masks.remove(max(index - 1, 0))


def fit_layers(canvas: Canvas) -> None:
    for layer in canvas.layers:
        fit_layer(canvas, layer)


masks_in_question.connect(fit_layers)

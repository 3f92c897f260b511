"""Making canvases and their parts."""

import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array, Size
from ..core.base.editions import FIRST_EDITION, Edition
from ..core.base.filters import fit_size
from ..core.base.limits import MAX_COLORS
from ..core.exemplar.statistics import matrix_distance
from ..core.exemplar.swatch import Swatch, crop_box, crop_colors
from ..core.layout.edits import swatch_matrix
from ..core.layout.subtextures.subtextures import find_subtextures
from ..core.layout.suggest import name_swatch, suggest_swatches
from ..core.mesh.udim import Mask
from ..core.model.model import Model
from ..support.images import new_image
from ..support.packing import name_by_contents
from ..support.tiles import new_tiled_mask
from .access import OUR_MASK, Canvas, grows
from .describe import bin_index, describe_crop
from .editions import before_growing, set_edition
from .grain import fitted_size
from .library import get_model, link_model, model_label
from .material import add_maps, new_material, remove_map, update_bump
from .surfaces import canvas_tiles

_FEWEST_SWATCHES = 4
_FAR_APART = 0.3
"""A distance between two sRGB colours. Moss and bark are nearer, and paint and rust further."""
_MASK_SIDE = 512
"""A blended layer's mask is read in cells of 32 pixels, so a small one loses nothing."""
NEUTRAL = 128 / 255
"""The grey that leaves a mask from the mesh as it is."""


def new_canvas(
    target: bpy.types.Object, path: Path, size: Size, edition: Edition = FIRST_EDITION
) -> Canvas:
    """A canvas on `target` with the model's swatches, one for each subtexture, and a layer."""
    model, crisp = get_model(path), edition.crispness or before_growing(edition).crispness
    by_grain = edition.by_grain and not model.swatches  # Named ones go with the plain subtextures.
    found = find_subtextures(model, by_grain=by_grain).swatches
    if model.swatches:
        swatches = list(dict.fromkeys([*model.swatches.values(), *found]))
    else:
        # The extremes of a photo, such as its cleanest paint, are seldom a subtexture of their own.
        extras = max(_FEWEST_SWATCHES - len(found), 1)
        swatches = [*found, *suggest_swatches(model, extras, beside=found)]
    matrices = np.array([swatch_matrix(model, swatch) for swatch in swatches])
    distances = matrix_distance(matrices, matrices[0])
    contrasting = int(np.argmax(distances >= 0.8 * distances.max()))  # The commonest comes first.
    canvas = new_material(model_label(path), target).cooc
    canvas.version, canvas.uid, canvas.size = 1, new_uid(), size
    canvas.auto.by_grain = by_grain
    set_edition(canvas, edition)
    change_model(canvas, path)
    keys = [str(add_swatch(canvas, model, swatch).uid) for swatch in swatches]
    for number, swatch in enumerate(found, 1):
        canvas.swatches[swatches.index(swatch)].subtexture = number
    canvas.base = canvas.morph.source = keys[0]
    canvas.morph.target, canvas.swatch_index = keys[contrasting], contrasting
    if crisp and _blend_badly(model, swatches[0], swatches[contrasting]):
        canvas.morph.crispness = crisp
    add_layer(canvas, keys[contrasting], crisp=edition.crispness)
    return canvas


def _blend_badly(model: Model, *swatches: Swatch) -> bool:
    """Whether a soft morph of two swatches would look smoky, as one from paint to rust does.

    Only invented detail can grow one material in patches on another without a crisp front.
    """
    first, second = (crop_colors(model.exemplar, one).mean(axis=0) for one in swatches)
    return model.detail != "invented" and bool(np.linalg.norm(first - second) > _FAR_APART)


def new_uid() -> str:
    return uuid.uuid4().hex


def change_model(canvas: Canvas, path: Path) -> None:
    """Link a model, and add or remove outputs to match its maps."""
    model = get_model(path)
    for stored in canvas.swatches:
        crop_box(model.exemplar, describe_crop(stored))
    link_model(canvas, path)
    for name in set(canvas.outputs.keys()) - set(model.maps):
        remove_map(canvas.id_data, name)
        canvas.outputs.remove(canvas.outputs.find(name))
    if has_relief(model):
        canvas.bump = 0
        update_bump(canvas)
    added = [name for name in model.maps if name not in canvas.outputs]
    for name in added:
        canvas.outputs.add().name = name
    add_maps(canvas.id_data, added)


def has_relief(model: Model) -> bool:
    """Whether the model makes a normal or a height map, and so needs no fake bump."""
    return "normal" in model.maps or "height" in model.maps


def store_crop(stored: Any, swatch: Swatch) -> None:
    """Copy a swatch's place and size into a stored swatch or split."""
    stored.photo, stored.center = swatch.photo, (swatch.x, swatch.y)
    stored.size = swatch.size or (0, 0)


def add_swatch(canvas: Canvas, model: Model, swatch: Swatch) -> Any:
    """Store `swatch` under a name of its own, select it, and return it."""
    name = base = name_swatch(model, swatch)
    number = 1
    while name in canvas.swatches:
        number += 1
        name = f"{base} {number}"
    uid = 1 + max((other.uid for other in canvas.swatches), default=0)
    stored = canvas.swatches.add()
    stored.name, stored.uid = name, uid
    store_crop(stored, swatch)
    for _ in range(bin_index(MAX_COLORS - 1, MAX_COLORS - 1) + 1):
        stored.bins.add()
    canvas.swatch_index = len(canvas.swatches) - 1
    return stored


def add_layer(
    canvas: Canvas, swatch_key: str, mask: Mask | None = None, crisp: float = 0, mode: str = "AUTO"
) -> Any:
    """A layer on top of the others. Its mask is empty unless one is given."""
    layer = canvas.layers.add()
    layer.swatch = swatch_key
    if crisp:
        layer.crispness = crisp
    if grows(canvas):
        layer.mode = mode
    layer.mask = new_mask(canvas, blank_mask(canvas, layer) if mask is None else mask)
    canvas.layer_index = len(canvas.layers) - 1
    return layer


def shows_fine_strokes(canvas: Canvas, layer: Any) -> bool:
    """Whether a layer needs a fine mask. An Auto layer may come to grow at any change of swatch."""
    return layer.mode != "BLEND" if grows(canvas) else layer.crispness > 0


def mask_size(canvas: Canvas, fine: bool = False) -> Size:
    """The size of a new mask: the canvas's if it is `fine`, or else 512 pixels or an eighth.

    A canvas that has been made smaller for a while still gets masks for the size that it had.
    """
    size = max((canvas.size[0], canvas.size[1]), fitted_size(canvas), key=sum)
    return fit_size(size, max(size) if fine else max(_MASK_SIDE, max(size) // 8))


def blank_mask(canvas: Canvas, layer: Any) -> Array:
    """A mask for `layer` with no paint on it."""
    value = NEUTRAL if layer.mesh_mask.grey_is_neutral else 0
    return np.full(mask_size(canvas, shows_fine_strokes(canvas, layer))[::-1], value, np.float32)


def new_mask(canvas: Canvas, values: Mask) -> bpy.types.Image:
    """A mask of `values`. If the canvas has UDIM tiles, plain values are repeated on each."""
    if (tiles := canvas_tiles(canvas)) and not isinstance(values, Mapping):
        values = dict.fromkeys(tiles, values)
    return new_input(f"{canvas.id_data.name} Mask", values)


def new_input(name: str, values: Mask, deep: bool = False) -> bpy.types.Image:
    """A packed grey image of `values` (height, width) in 0..1, marked as made by Cooc."""
    if isinstance(values, Mapping):
        image = new_tiled_mask(name, values)
    else:
        image = new_image(name, values[..., None], data=True, deep=deep)
    image[OUR_MASK] = True
    name_by_contents(image)
    return image

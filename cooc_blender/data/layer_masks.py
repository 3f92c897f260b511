"""Keeping a layer's images fit for its settings: fine enough, and in step with the mesh."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.filters import fit_size, resize
from ..core.mesh.baking import bake
from ..core.mesh.mesh import Mesh, join_meshes
from ..core.mesh.samples import Samples
from ..core.mesh.udim import map_tiles, mask_digest
from ..support.tiles import read_tiles
from .access import Canvas, grows, is_ours, mesh_masks
from .creation import NEUTRAL, mask_size, new_input, new_mask, shows_fine_strokes
from .mapping import current_users
from .meshes import read_corner_values
from .parts import Parts
from .signals import attributes_in_question, masks_in_question
from .stand_ins import stand_ins
from .surfaces import stored_mesh

_FINE, _COARSE = "cooc_fine", "cooc_coarse_digest"
"""On a mask that was reduced from a file: the file at full size, and the mask's hash then."""
_VALUES = "cooc_values"
_BAKED_SIDE = 1024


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


def _corner_values(canvas: Canvas, name: str) -> list[tuple[Mesh, Array | None]]:
    parts = Parts(canvas)
    if not (users := current_users(parts)):
        return []
    with stand_ins(parts.rest) as copies:
        found = [
            read_corner_values(copies, one, parts.uv_map(one), canvas.id_data, name)
            for one in users
        ]
    return [one for one in found if one]


def refresh_attributes(canvas: Canvas) -> bool:
    """Bake again each vertex group or colour attribute that has changed. Say if any had."""
    changed = False
    for owner in mesh_masks(canvas):
        found = _corner_values(canvas, owner.attribute) if owner.source == "ATTRIBUTE" else []
        if not found:  # A mesh that is out of date keeps what it had.
            continue
        if all(values is None for _, values in found):
            changed, owner.baked = changed or bool(owner.baked), None
            continue
        mesh = join_meshes([part for part, _ in found])
        mesh = replace(mesh, keep_tiles=stored_mesh(canvas).keep_tiles)
        values = np.concatenate([np.zeros(m.triangles.shape) if v is None else v for m, v in found])
        digest = hashlib.sha256(values.tobytes() + mesh.uvs.tobytes()).hexdigest()
        if not (owner.baked and owner.baked.get(_VALUES) == digest):
            size = fit_size((canvas.size[0], canvas.size[1]), _BAKED_SIDE)
            owner.baked = new_input(owner.attribute, bake(mesh, size, _between(mesh, values)))
            owner.baked[_VALUES], changed = digest, True
    return changed


def _between(mesh: Any, values: Array) -> Any:
    def at(places: Samples) -> Array:
        weights = mesh.facets.barycentric(places.triangle, places.local)
        return (weights * values[mesh.facets.numbers[places.triangle]]).sum(axis=1).clip(0, 1)

    return at


def fit_layers(canvas: Canvas) -> None:
    for layer in canvas.layers:
        fit_layer(canvas, layer)


masks_in_question.connect(fit_layers)
attributes_in_question.connect(refresh_attributes)

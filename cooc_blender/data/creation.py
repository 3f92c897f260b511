"""Making canvases and their parts."""

import uuid
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array, Size
from ..core.base.editions import FIRST_EDITION, Edition
from ..core.base.errors import CoocError
from ..core.base.filters import fit_size
from ..core.base.limits import MAX_COLORS
from ..core.base.maps import MAP_KINDS
from ..core.exemplar.statistics import matrix_distance
from ..core.exemplar.swatch import Swatch, crop_box, crop_colors
from ..core.grow.wear import find_wear
from ..core.layout.edits import swatch_matrix
from ..core.layout.subtextures.subtextures import find_subtextures
from ..core.layout.suggest import name_swatch, suggest_swatches
from ..core.layout.swatch_names import measure_traits, names_by_difference, numbered
from ..core.mesh.udim import Mask
from ..core.model.model import Model
from ..support.images import new_image
from ..support.packing import name_by_contents
from ..support.tiles import new_tiled_mask
from .access import (
    OUR_MASK,
    THE_BASE,
    WHOLE_PHOTO,
    Canvas,
    find_source,
    find_swatch,
    grows,
    is_weathered,
)
from .describe import bin_index, describe_crop
from .editions import set_edition
from .grain import fitted_size, reduction_of
from .library import canvas_model, get_model, link_model, model_label, model_or_none
from .material import add_maps, new_material, remove_map
from .surfaces import canvas_tiles

_FEWEST_SWATCHES = 4
_FAR_APART = 0.3
"""A distance between two sRGB colours. Moss and bark are nearer, and paint and rust further."""
_SETTLING = -0.7
"""The preference of a new layer of wear, which so starts in the joints and dents below it."""
_MASK_SIDE = 512
"""A blended layer's mask is read in cells of 32 pixels, so a small one loses nothing."""
NEUTRAL = 128 / 255
"""The grey that leaves a mask from the mesh as it is."""


def new_canvas(
    target: bpy.types.Object, path: Path, size: Size, edition: Edition = FIRST_EDITION
) -> Canvas:
    """A canvas in a new material on `target`, as in `fill_canvas`."""
    get_model(path)
    return fill_canvas(new_material(model_label(path), target).cooc, path, size, edition)


def fill_canvas(canvas: Canvas, path: Path, size: Size, edition: Edition) -> Canvas:
    """Give a new canvas the model's swatches, one for each subtexture, and a layer."""
    model, crisp = get_model(path), edition.crispness
    by_grain = edition.by_grain and not model.swatches  # Named ones go with the plain subtextures.
    named_wear, wear = is_weathered(canvas) and model.swatches, find_wear(model)
    found = () if named_wear else find_subtextures(model, by_grain=by_grain).swatches
    worn = edition.grows and (wear.distinct or is_weathered(canvas))
    ends = [wear.clean, wear.worn] if worn else []
    swatches = list(dict.fromkeys([*model.swatches.values(), *ends, *found]))
    if not model.swatches:
        # The extremes of a photo, such as its cleanest paint, are seldom a subtexture of their own.
        extras = max(_FEWEST_SWATCHES - len(swatches), 0 if worn else 1)
        swatches += suggest_swatches(model, extras, beside=swatches)
    matrices = np.array([swatch_matrix(model, swatch) for swatch in swatches])
    distances = matrix_distance(matrices, matrices[0])
    contrasting = int(np.argmax(distances >= 0.8 * distances.max()))  # The commonest comes first.
    first, last = map(swatches.index, ends) if worn else (0, contrasting)
    canvas.version, canvas.uid, canvas.size = 1, new_uid(), size
    canvas.auto.by_grain = by_grain
    set_edition(canvas, edition)
    change_model(canvas, path)
    if (reduction := reduction_of(canvas, model)) > 1:
        canvas.reduction = reduction
    keys = [str(add_swatch(canvas, model, swatch).uid) for swatch in swatches]
    for number, swatch in enumerate(found, 1):
        canvas.swatches[swatches.index(swatch)].subtexture = number
    canvas.morph.source, canvas.morph.target, canvas.swatch_index = keys[first], keys[last], last
    if is_weathered(canvas):
        canvas.morph.source = WHOLE_PHOTO
    if crisp and not edition.grows and _blend_badly(model, swatches[first], swatches[last]):
        canvas.morph.crispness = crisp
    if is_weathered(canvas):
        add_wear(canvas, 0)
    else:
        # One swatch would show only a few of the planks or bands.
        whole = edition.full_size and model.runs and not model.swatches
        canvas.base = WHOLE_PHOTO if whole else keys[first]
        add_layer(canvas, keys[last], crisp=edition.crispness)
    canvas.morph.property_unset("follows_base")
    return canvas


def add_source(canvas: Canvas, path: Path) -> int:
    """The uid of the canvas's source for a model. A new one comes with its swatches."""
    model = get_model(path)
    if model.id == canvas.model_id:
        return 0
    if known := next((one for one in canvas.sources if one.model_id == model.id), None):
        link_model(known, path)
        return int(known.uid)
    ends = find_wear(model)[:2]
    swatches = list(model.swatches.values()) or [*ends, *suggest_swatches(model, 2, beside=ends)]
    uid, source = 1 + max((one.uid for one in canvas.sources), default=0), canvas.sources.add()
    source.uid = uid
    link_model(source, path)
    for swatch in dict.fromkeys(swatches):
        add_swatch(canvas, model, swatch, uid)
    return uid


def _key_of(canvas: Canvas, source: int, crop: Swatch) -> str:
    """The menus' value for a crop of a source, however it is edited. It is added if need be."""
    ours = (one for one in canvas.swatches if one.source == source)
    stored = next((one for one in ours if describe_crop(one) == crop), None)
    return str((stored or add_swatch(canvas, canvas_model(canvas, source), crop, source)).uid)


def swap_wear(canvas: Canvas, layer: Any) -> None:
    """Exchange a layer's swatches. If the clean one is the base, the base is exchanged too."""
    worn, clean = layer.swatch, layer.clean
    if clean == THE_BASE and not layer.source and find_swatch(canvas, canvas.base):
        layer.swatch, canvas.base = canvas.base, worn
        return
    if clean == THE_BASE:
        found = find_wear(canvas_model(canvas, layer.source))
        keys = [_key_of(canvas, layer.source, one) for one in (found.clean, found.worn)]
        clean = keys[keys[0] == worn]
    layer.swatch, layer.clean = clean, worn


def add_wear(canvas: Canvas, source: int, mode: str = "AUTO") -> Any:
    """Add an empty layer that passes from the clean swatch of a source to its worn one."""
    clean, worn, distinct = find_wear(canvas_model(canvas, source))
    layer = add_layer(canvas, _key_of(canvas, source, worn), mode=mode)
    if distinct:
        layer.clean = _key_of(canvas, source, clean)
        layer.prefer = _SETTLING * (mode != "STAIN")
    canvas.swatch_index = list(canvas.swatches).index(find_swatch(canvas, layer.swatch))
    return layer


def _blend_badly(model: Model, *swatches: Swatch) -> bool:
    """Whether a soft morph of two swatches would look smoky, as one from paint to rust does.

    Only invented detail can grow one material in patches on another without a crisp front.
    """
    first, second = (crop_colors(model.exemplar, one).mean(axis=0) for one in swatches)
    return model.detail != "invented" and bool(np.linalg.norm(first - second) > _FAR_APART)


def new_uid() -> str:
    return uuid.uuid4().hex


def change_model(canvas: Canvas, path: Path, source: int = 0) -> None:
    """Link a model to the canvas or to a source of it, and add or remove outputs to match."""
    model = get_model(path)
    if model.edition > canvas.edition:
        raise CoocError(
            f"{path.name} has its photo at full size, which a canvas of edition {canvas.edition} "
            "cannot use: first press Use the Latest Edition in the Canvas panel, under the gear."
        )
    for stored in canvas.swatches:
        if stored.source == source:
            crop_box(model.exemplar, describe_crop(stored))
    link_model(find_source(canvas, source), path)
    if not (canvas.sources or is_weathered(canvas)):
        for name in set(canvas.outputs.keys()) - set(model.maps):
            remove_map(canvas.id_data, name)
            canvas.outputs.remove(canvas.outputs.find(name))
    add_outputs(canvas, [*model.maps, *canvas.own.keys()])


def add_outputs(canvas: Canvas, names: Collection[str]) -> None:
    """Give the canvas an output, with its nodes, for each of these maps that it lacks."""
    added = [name for name in MAP_KINDS if name in names and name not in canvas.outputs]
    for name in added:
        canvas.outputs.add().name = name
    if has_relief(canvas) and canvas.bump:
        canvas.bump = 0
    if added:
        add_maps(canvas.id_data, added)


def has_relief(canvas: Canvas) -> bool:
    """Whether the canvas has a normal or a height map, and so needs no fake bump."""
    return "normal" in canvas.outputs or "height" in canvas.outputs


def store_crop(stored: Any, swatch: Swatch) -> None:
    """Copy a swatch's place and size into a stored swatch or split."""
    stored.photo, stored.center = swatch.photo, (swatch.x, swatch.y)
    stored.size = swatch.size or (0, 0)


def _free_name(canvas: Canvas, model: Model, swatch: Swatch) -> str:
    """Before edition 3 namesakes are only numbered, since scripts look them up by those names."""
    name, telling = name_swatch(model, swatch), []
    if grows(canvas) and (other := canvas.swatches.get(name)):
        with suppress(CoocError):  # The other's model may be missing.
            theirs = measure_traits(canvas_model(canvas, other.source), describe_crop(other))
            telling = names_by_difference(name, measure_traits(model, swatch), theirs)
    taken = canvas.swatches.keys()
    return next((one for one in telling if one not in taken), numbered(name, taken))


def add_swatch(canvas: Canvas, model: Model, swatch: Swatch, source: int = 0) -> Any:
    """Store `swatch` under a name of its own, select it, and return it."""
    name = _free_name(canvas, model, swatch)
    uid = 1 + max((other.uid for other in canvas.swatches), default=0)
    stored = canvas.swatches.add()
    stored.name, stored.uid, stored.source = name, uid, source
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
    if (scale := natural_scale(canvas, layer.source)) != 1:
        layer.appearance.scale = scale
    layer.mask = new_mask(canvas, blank_mask(canvas, layer) if mask is None else mask)
    canvas.layer_index = len(canvas.layers) - 1
    return layer


def natural_scale(canvas: Canvas, source: int) -> float:
    """The scale that a new layer of a source has."""
    model = model_or_none(canvas, source) if source else None
    return canvas.reduction / reduction_of(canvas, model) if model else 1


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

"""Putting a look's layers into a canvas, and taking a canvas's stack for a look."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..core.base.errors import CoocError
from ..core.base.files import safe_name
from ..core.base.limits import MAX_COLORS
from ..core.base.settings import settings_of
from ..core.exemplar.swatch import Swatch
from ..core.layout.texture import Layer, Texture
from ..core.looks.look import Look
from ..core.mesh.masks import MeshMask
from ..core.model.model import Model
from ..core.model.model_file import save_model
from ..core.stack.appearance import AS_IT_IS, Appearance
from ..support.preferences import model_folder
from ..support.settings import store_settings
from .access import WHOLE_PHOTO, Canvas, is_weathered
from .animation import animated_items, move_item, remove_item
from .appearance_properties import describe_appearance, store_appearance
from .creation import add_source, add_swatch, blank_mask, new_mask
from .describe import bin_index, describe_swatch, describe_texture
from .digests import hash_values
from .layer_masks import add_mask, is_empty, is_painted
from .library import INSTANT, canvas_model, get_model
from .palette import select_swatch, swatch_in_hand

_SCALES = settings_of(Appearance)["scale"].limits or (1, 1)


def _unpacked(model: Model) -> Path:
    """The file of a model that a look carries, in the model folder. No other is overwritten."""
    name = safe_name(Path(model.exemplar.photos[0].name).stem) + INSTANT * (not model.training)
    for count in range(1000):
        path = model_folder() / f"{name}{f' {count}' * bool(count)}-{model.id[:6]}.cooc"
        if not path.exists():
            save_model(model, path)
            return path
        try:
            if get_model(path).id == model.id:
                return path
        except CoocError:
            continue
    raise CoocError(f"{model_folder()} has too many models called {name}: remove some.")


def source_files(look: Look) -> dict[str, Path]:
    """A file for each of a look's models, by its id, since a canvas links to its sources."""
    return {one.id: look.files.get(one.id) or _unpacked(one) for one in look.models}


def _scaled(appearance: Appearance, factor: float) -> Appearance:
    return replace(appearance, scale=min(max(appearance.scale * factor, _SCALES[0]), _SCALES[1]))


def texture_for_look(canvas: Canvas) -> Texture:
    """The canvas's texture, with scales that count in texels, as a look's do."""
    texture, factor = describe_texture(canvas, canvas_model(canvas)), 1 / canvas.reduction
    layers = [replace(one, appearance=_scaled(one.appearance, factor)) for one in texture.layers]
    base = _scaled(texture.appearance, factor if texture.has_base else 1)
    return replace(texture, layers=layers, appearance=base)


def _swatch_key(canvas: Canvas, source: int, swatch: Swatch) -> str:
    """The menus' value for a swatch with just these edits. It is added unless the canvas has it."""
    model = canvas_model(canvas, source)
    k = len(model.palette)
    stored = add_swatch(canvas, model, swatch, source)
    stored.amounts[: len(swatch.amounts)] = swatch.amounts
    for i, row in enumerate(swatch.gains):
        for j, gain in enumerate(row):
            if gain != 1:
                stored.bins[bin_index(i, j)].gain = gain
    store_settings(stored, swatch)
    wanted = describe_swatch(stored, k)
    first = next(
        a for a in canvas.swatches if a.source == source and describe_swatch(a, k) == wanted
    )
    key = str(first.uid)
    if first != stored:
        canvas.swatches.remove(len(canvas.swatches) - 1)
    return key


def _add_layer(canvas: Canvas, layer: Layer, source: int) -> None:
    keys = [one and _swatch_key(canvas, source, one) for one in (layer.swatch, layer.clean)]
    stored = canvas.layers.add()
    stored.from_look, stored.swatch = True, keys[0]
    if keys[1]:
        stored.clean = keys[1]
    store_settings(stored, layer)
    store_appearance(stored.appearance, _scaled(layer.appearance, canvas.reduction))
    if isinstance(layer.mask, MeshMask):
        for mask in layer.mask.chain:
            added = add_mask(stored, mask.source.upper())
            store_settings(added, mask)
            added.invert, added.direction = mask.invert, mask.vector
    if layer.mask is not None:  # A stroke must have somewhere to go as soon as it is selected.
        stored.mask = new_mask(canvas, blank_mask(canvas, stored))


def _clear_away(canvas: Canvas) -> None:
    """Take away the last look and the empty layers, but none that is painted or animated."""
    if canvas.base_from_look:
        canvas.base = WHOLE_PHOTO
        store_appearance(canvas.appearance, AS_IT_IS)
    animated = animated_items(canvas, "layers")
    for index, layer in reversed(list(enumerate(canvas.layers))):
        if index not in animated and (
            not is_painted(layer) if layer.from_look else is_empty(layer)
        ):
            remove_item(canvas, "layers", index)


def _swatches_digest(canvas: Canvas, source: int) -> str:
    """A hash of all that the artist can change in the swatches of a source."""
    animated = animated_items(canvas, "swatches")
    states = [
        (one.name, one.coverage, describe_swatch(one, MAX_COLORS), index in animated)
        for index, one in enumerate(canvas.swatches)
        if one.source == source
    ]
    return hash_values(states)


def _artists_sources(canvas: Canvas) -> set[int]:
    """The uids of the sources that no look brought, or whose swatches have been changed since."""
    return {a.uid for a in canvas.sources if a.as_brought != _swatches_digest(canvas, a.uid)}


def _tidy_sources(canvas: Canvas, spared: set[int]) -> None:
    """Remove the sources that no layer uses, and note the others' swatches, but for `spared`."""
    used = {layer.source for layer in canvas.layers}
    for place, uid in reversed(list(enumerate(one.uid for one in canvas.sources))):
        if uid in used - spared:
            canvas.sources[place].as_brought = _swatches_digest(canvas, uid)
        elif uid not in spared:
            for index in reversed([n for n, a in enumerate(canvas.swatches) if a.source == uid]):
                remove_item(canvas, "swatches", index)
            canvas.sources.remove(place)


def put_look(canvas: Canvas, look: Look, files: Mapping[str, Path]) -> None:
    """Lay a look under the artist's own layers, in place of an earlier look's."""
    spared = _artists_sources(canvas)
    sources = {key: add_source(canvas, path) for key, path in files.items()}
    if any(get_model(path).id != key for key, path in files.items()):
        canvas.engine = "INSTANT"
    _clear_away(canvas)
    layers = list(look.layers)
    is_free = is_weathered(canvas) and canvas.base == WHOLE_PHOTO
    is_free &= describe_appearance(canvas.appearance) == AS_IT_IS
    # A base must be of the canvas's own model, and the artist's own base is never replaced.
    if look.base and (sources[look.model.id] or not is_free):
        cover = Layer(look.base, see_through=False, model=look.model, appearance=look.appearance)
        layers.insert(0, cover)
    elif look.base:
        canvas.base = _swatch_key(canvas, 0, look.base)
        store_appearance(canvas.appearance, _scaled(look.appearance, canvas.reduction))
        canvas.base_from_look = True
    elif look.appearance != AS_IT_IS and is_free:
        store_appearance(canvas.appearance, look.appearance)
        canvas.base_from_look = True
    for index, layer in enumerate(layers):
        _add_layer(canvas, layer, sources[(layer.model or look.model).id])
        move_item(canvas, "layers", len(canvas.layers) - 1, index)
    _tidy_sources(canvas, spared)
    canvas.layer_index = max((n for n, one in enumerate(layers) if one.mode != "stain"), default=0)
    if swatch := swatch_in_hand(canvas) or next(iter(canvas.swatches), None):
        select_swatch(canvas, swatch)

"""A look's layers as the entries of a JSON header, and back.

A file may come from anyone. So it holds only numbers and words from fixed lists, and each of them
is checked: it names no file, and nothing in it is run.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..base.errors import CoocError
from ..base.limits import check_range
from ..base.maps import MAP_KINDS
from ..base.settings import check_settings, settings_of
from ..exemplar.swatch import Swatch
from ..layout.edits import swatch_matrix
from ..layout.texture import Layer
from ..mesh.frozen_mask import BLANK, FrozenMask
from ..mesh.masks import PORTABLE_MASKS, MeshMask, check_chain
from ..model.model import Model
from ..stack.appearance import Appearance, check_appearance
from .header import Entry, check_known, checked, items, nullable, required, within


def _settings(instance: object) -> Entry:
    values = ((name, one, getattr(instance, name)) for name, one in settings_of(instance).items())
    return {name: None if value is None else about.kind(value) for name, about, value in values}


def _read_settings(entry: Entry, owner: type, *other_keys: str) -> Entry:
    """The arguments for the dataclass `owner`. One that the entry lacks keeps its default.

    Besides those settings, the entry may have only the `other_keys`.
    """
    settings = settings_of(owner)
    for key in entry:
        check_known("key", key, (*other_keys, *settings))
    given = (name for name in settings if entry.get(name) is not None)
    return {name: required(entry, name, settings[name].kind) for name in given}


def swatch_entry(swatch: Swatch | None) -> Entry | None:
    if swatch is None:
        return None
    return _settings(swatch) | {
        "center": [float(swatch.x), float(swatch.y)],
        "size": swatch.size and [*map(float, swatch.size)],
        "photo": int(swatch.photo),
        "amounts": [*map(float, swatch.amounts)],
        "gains": [[*map(float, row)] for row in swatch.gains],
    }


def read_swatch(entry: Entry, model: Model) -> Swatch:
    settings = _read_settings(entry, Swatch, "center", "size", "photo", "amounts", "gains")
    x, y = items(required(entry, "center", list), float, "center", 2)
    size = nullable(entry, "size", list)
    swatch = Swatch(
        x,
        y,
        None if size is None else items(size, float, "size", 2),
        required(entry, "photo", int),
        items(required(entry, "amounts", list), float, "amounts"),
        gains=tuple(items(row, float, "gains") for row in required(entry, "gains", list)),
        **settings,
    )
    if swatch.size and min(swatch.size) <= 0:
        raise CoocError(f"Its size is {size}: use numbers above 0.")
    swatch_matrix(model, swatch)  # This refuses a swatch that does not fit the model.
    return swatch


def appearance_entry(appearance: Appearance) -> Entry:
    color, affects = appearance.color, appearance.affects
    return _settings(appearance) | {
        "color": None if color is None else [*map(float, color)],
        "affects": None if affects is None else [one for one in MAP_KINDS if one in affects],
    }


def read_appearance(entry: Entry) -> Appearance:
    settings = _read_settings(entry, Appearance, "color", "affects")
    color, affects = nullable(entry, "color", list), nullable(entry, "affects", list)
    appearance = Appearance(
        color=None if color is None else items(color, float, "color", 3),
        affects=None if affects is None else items(affects, str, "affects"),
        **settings,
    )
    check_appearance(appearance)
    return appearance


def _mask_entry(mask: MeshMask) -> Entry:
    own = {"source": mask.source, "invert": bool(mask.invert), "vector": [*map(float, mask.vector)]}
    return own | _settings(mask)


def _read_mask(entry: Entry) -> MeshMask:
    settings = _read_settings(entry, MeshMask, "source", "invert", "vector")
    check_known("kind of mask", source := required(entry, "source", str), PORTABLE_MASKS)
    vector = items(required(entry, "vector", list), float, "vector", 3)
    mask = MeshMask(source, invert=required(entry, "invert", bool), vector=vector, **settings)
    check_settings(mask)
    return mask


def _read_chain(entries: list[Entry] | None) -> MeshMask | FrozenMask | None:
    if not entries:
        return None if entries is None else BLANK
    masks = []
    for number, entry in enumerate(entries, 1):
        with within(f"mask {number}"):
            masks.append(_read_mask(checked(entry, dict)))
    check_chain(mask := replace(masks[0], then=masks[1:]))
    return mask


def layer_entry(layer: Layer, source: int) -> Entry:
    """Its "masks" are None if the layer covers all, and an empty list if it waits for paint."""
    chain = layer.mask.chain if isinstance(layer.mask, MeshMask) else ()
    return _settings(layer) | {
        "source": source,
        "swatch": swatch_entry(layer.swatch),
        "clean": swatch_entry(layer.clean),
        "appearance": appearance_entry(layer.appearance),
        "masks": None if layer.mask is None else [*map(_mask_entry, chain)],
    }


def read_layer(entry: Entry, models: Sequence[Model]) -> Layer:
    settings = _read_settings(entry, Layer, "source", "swatch", "clean", "appearance", "masks")
    check_range("source", source := required(entry, "source", int), 0, len(models) - 1)
    model = models[source]
    worn, clean = required(entry, "swatch", dict), nullable(entry, "clean", dict)
    with within("its swatch"):
        swatch = read_swatch(worn, model)
    with within("its clean swatch"):
        clean_swatch = None if clean is None else read_swatch(clean, model)
    layer = Layer(
        swatch,
        _read_chain(nullable(entry, "masks", list)),
        clean=clean_swatch,
        model=model,
        appearance=read_appearance(required(entry, "appearance", dict)),
        **settings,
    )
    check_settings(layer)
    return layer

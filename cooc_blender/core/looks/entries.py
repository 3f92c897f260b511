"""A look's layers as the entries of a JSON header, and back.

A file may come from anyone. So it holds only numbers and words from fixed lists, and each of them
is checked: it names no file, and nothing in it is run.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..base.maps import MAP_KINDS
from ..base.settings import check_settings, settings_of
from ..exemplar.swatch import Swatch
from ..formats.archive import NewerFileError, require, typed
from ..layout.edits import swatch_matrix
from ..layout.texture import Layer
from ..mesh.masks import PORTABLE_MASKS, MeshMask, check_chain
from ..model.model import Model
from ..stack.appearance import Appearance, check_appearance
from .look import UNPAINTED

Entry = dict[str, Any]


def _settings(instance: object) -> Entry:
    values = ((name, one, getattr(instance, name)) for name, one in settings_of(instance).items())
    return {name: None if value is None else about.kind(value) for name, about, value in values}


def _number(value: Any) -> float:
    require(type(value) in (int, float) and abs(value) < 1e9, "number")
    return float(value)


def _numbers(values: Any, count: int | None = None) -> Any:
    require(count in (None, len(typed(values, list))), "list of numbers")
    return tuple(map(_number, values))


def _read_settings(entry: Entry, owner: type) -> Entry:
    """The arguments for the dataclass `owner`. One that the entry lacks keeps its default."""
    values = {}
    for name, about in settings_of(owner).items():
        if (value := typed(entry, dict).get(name)) is not None:
            values[name] = _number(value) if about.kind is float else typed(value, about.kind)
    return values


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
    x, y = _numbers(entry["center"], 2)
    swatch = Swatch(
        x, y, entry["size"] and _numbers(entry["size"], 2), typed(entry["photo"], int),
        _numbers(entry["amounts"]), gains=tuple(map(_numbers, typed(entry["gains"], list))),
        **_read_settings(entry, Swatch),
    )  # fmt: skip
    require(swatch.size is None or min(swatch.size) > 0, "swatch")
    swatch_matrix(model, swatch)
    return swatch


def appearance_entry(appearance: Appearance) -> Entry:
    color, affects = appearance.color, appearance.affects
    return _settings(appearance) | {
        "color": None if color is None else [*map(float, color)],
        "affects": None if affects is None else [one for one in MAP_KINDS if one in affects],
    }


def read_appearance(entry: Entry) -> Appearance:
    color, affects = entry["color"], entry["affects"]
    appearance = Appearance(
        color=None if color is None else _numbers(color, 3),
        affects=None if affects is None else tuple(typed(a, str) for a in typed(affects, list)),
        **_read_settings(entry, Appearance),
    )
    check_appearance(appearance)
    return appearance


def _mask_entry(mask: MeshMask) -> Entry:
    own = {"source": mask.source, "invert": bool(mask.invert), "vector": [*map(float, mask.vector)]}
    return own | _settings(mask)


def _read_mask(entry: Entry) -> MeshMask:
    if typed(entry["source"], str) not in PORTABLE_MASKS:
        raise NewerFileError
    return MeshMask(
        entry["source"],
        invert=typed(entry["invert"], bool),
        vector=_numbers(entry["vector"], 3),
        **_read_settings(entry, MeshMask),
    )


def layer_entry(layer: Layer, source: int) -> Entry:
    """A layer that covers all has no "masks", and one that waits for paint an empty list."""
    chain = layer.mask.chain if isinstance(layer.mask, MeshMask) else ()
    return _settings(layer) | {
        "source": source,
        "swatch": swatch_entry(layer.swatch),
        "clean": swatch_entry(layer.clean),
        "appearance": appearance_entry(layer.appearance),
        "masks": None if layer.mask is None else [*map(_mask_entry, chain)],
    }


def read_layer(entry: Entry, models: Sequence[Model]) -> Layer:
    require(0 <= typed(entry["source"], int) < len(models), "source")
    model = models[entry["source"]]
    layer = Layer(
        read_swatch(entry["swatch"], model),
        clean=None if entry["clean"] is None else read_swatch(entry["clean"], model),
        model=model,
        appearance=read_appearance(entry["appearance"]),
        **_read_settings(entry, Layer),
    )
    check_settings(layer)
    if entry["masks"] is None:
        return layer
    if not (masks := [*map(_read_mask, typed(entry["masks"], list))]):
        return replace(layer, mask=UNPAINTED)
    check_chain(mask := replace(masks[0], then=masks[1:]))
    return replace(layer, mask=mask)

"""The maps of a material, and how they pack into the channels that a network learns."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .arrays import Array, Maps
from .errors import CoocError, suggest


class MapKind(NamedTuple):
    """How one kind of material map is stored, learned and labelled."""

    channels: int
    """Channels in an image of this map."""
    learned: int
    """Channels in a network. A normal's z follows from its x and y."""
    bits: int
    """Depth in a PNG file, unless another is asked for."""
    label: str


MAP_KINDS = {
    "color": MapKind(3, 3, 8, "Color"),
    "normal": MapKind(3, 2, 8, "Normal"),
    "roughness": MapKind(1, 1, 8, "Roughness"),
    "height": MapKind(1, 1, 16, "Height"),
    "metallic": MapKind(1, 1, 8, "Metallic"),
    "ao": MapKind(1, 1, 8, "AO"),
}
FORM_MAPS = ("normal", "height", "ao")
"""The maps that describe a surface's form, and not its material."""
USUAL_ROUGHNESS = 0.75
NEUTRAL_MAPS = {"normal": 0.5, "roughness": USUAL_ROUGHNESS, "height": 0.5, "metallic": 0, "ao": 1}
"""The packed value of each map in a material that lacks it."""
_LAYER_MASK = MapKind(1, 1, 8, "Layer")


def layer_masks_of(count: int) -> list[str]:
    """The names under which the masks of `count` layers go with the maps, from the bottom up."""
    return [f"layer{number}" for number in range(1, count + 1)]


def kind_of(name: str) -> MapKind:
    """The kind of a map or of a layer's mask."""
    return _LAYER_MASK if name.startswith("layer") else MAP_KINDS[name]


def neutral_texel(name: str) -> tuple[float, ...]:
    """All channels of a map other than the colour, in a material that lacks it."""
    return (0.5, 0.5, 1) if name == "normal" else (NEUTRAL_MAPS[name],)


def check_map_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in MAP_KINDS:
            raise CoocError(f"There is no map called '{name}'. {suggest(name, MAP_KINDS)}")


def checked_maps(maps: Maps) -> Maps:
    """A caller's arrays as float32 maps (height, width, channels). Colour keeps any alpha."""
    check_map_names(maps)
    images = {}
    for name, given in {"color": np.zeros(0), **maps}.items():
        image, wanted = np.atleast_3d(np.asarray(given, np.float32)), MAP_KINDS[name].channels
        if image.ndim != 3 or image.shape[2] < wanted or not 0 <= image.min() <= image.max() <= 1:
            raise CoocError(f"Give the {name} map as (height, width, {wanted}) values in 0..1.")
        images[name] = image[..., : 4 if name == "color" and image.shape[2] == 4 else wanted]
    return images


def learned_channels(names: Iterable[str]) -> int:
    """Return the number of channels that `pack` gives for these maps."""
    return sum(MAP_KINDS[name].learned for name in names)


def channel_names(names: Iterable[str]) -> list[str]:
    """The map that each channel of `pack` belongs to."""
    return [name for name in names for _ in range(MAP_KINDS[name].learned)]


def unit_normals(xy: Array) -> Array:
    """Rebuild unit normals (..., 3) from their x and y (..., 2). Both are encoded in 0..1."""
    x, y = xy[..., 0] * 2 - 1, xy[..., 1] * 2 - 1
    xy_squared = x * x + y * y
    shrink = 1 / np.sqrt(np.maximum(xy_squared, 1))
    return (
        np.stack([x * shrink, y * shrink, np.sqrt(np.maximum(1 - xy_squared, 0))], axis=-1) / 2
        + 0.5
    )


def pack(maps: Maps) -> Array:
    """Concatenate the maps into one array (height, width, learned channels), without normals' z."""
    return np.concatenate([maps[name][..., : MAP_KINDS[name].learned] for name in maps], axis=-1)


def unpack(channels: Array, names: Iterable[str]) -> Maps:
    """The inverse of `pack`, with values clamped to 0..1 and normals of unit length."""
    maps, start = {}, 0
    for name in names:
        stop = start + MAP_KINDS[name].learned
        values = np.clip(channels[..., start:stop], 0, 1)
        maps[name] = unit_normals(values) if name == "normal" else values
        start = stop
    return maps


def channel_of(name: str, names: Iterable[str]) -> int:
    """The first channel of the map `name`, where the maps `names` are packed."""
    names = list(names)
    return learned_channels(names[: names.index(name)])

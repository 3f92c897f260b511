"""Files that hold maps in another form than Cooc's: packed into channels, inverted or flipped.

A file's role is the name of a map, or one of the `PACKINGS`. Export and import share this table.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Maps
from ..base.maps import NEUTRAL_MAPS, kind_of

DIRECTX_NORMAL = "normal_dx"


class Channel(NamedTuple):
    """One channel of a file: which channel of which map it is, and whether as 1 minus that."""

    map: str
    component: int = 0
    inverted: bool = False


_AO, _ROUGHNESS, _METALLIC = Channel("ao"), Channel("roughness"), Channel("metallic")
_SMOOTHNESS = Channel("roughness", inverted=True)

PACKINGS: dict[str, tuple[Channel | None, ...]] = {
    DIRECTX_NORMAL: (Channel("normal", 0), Channel("normal", 1, True), Channel("normal", 2)),
    "gloss": (_SMOOTHNESS,),
    "orm": (_AO, _ROUGHNESS, _METALLIC),
    "rma": (_ROUGHNESS, _METALLIC, _AO),
    "mra": (_METALLIC, _ROUGHNESS, _AO),
    "ord": (_AO, _ROUGHNESS, Channel("height")),
    "metallic_roughness": (None, _ROUGHNESS, _METALLIC),
    "mask_map": (_METALLIC, _AO, None, _SMOOTHNESS),
    "metallic_smoothness": (_METALLIC, None, None, _SMOOTHNESS),
}
"""What red, green, blue and alpha hold. None is a channel that Cooc has no map for."""


def channels_of(role: str) -> tuple[Channel | None, ...]:
    return PACKINGS.get(role) or tuple(Channel(role, i) for i in range(kind_of(role).channels))


def maps_in(role: str) -> list[str]:
    """The names of the maps that a file of this role holds."""
    return list(dict.fromkeys(channel.map for channel in channels_of(role) if channel))


def pack_file(maps: Maps, role: str) -> Array:
    """The pixels (height, width, channels) of a file. A missing map gets its neutral value."""
    if role in maps:
        return maps[role]
    channels = channels_of(role)
    pixels = np.zeros((*next(iter(maps.values())).shape[:2], len(channels)), np.float32)
    for index, one in enumerate(channels):
        if one:
            value = maps[one.map][..., one.component] if one.map in maps else NEUTRAL_MAPS[one.map]
            pixels[..., index] = 1 - value if one.inverted else value
    return pixels


def unpack_file(rgba: Array, role: str) -> Maps:
    """The maps in a file's pixels (height, width, 4)."""
    planes: dict[str, list[Array]] = {}
    for index, one in enumerate(channels_of(role)):
        if one:
            plane = rgba[..., index]
            planes.setdefault(one.map, []).append(1 - plane if one.inverted else plane)
    return {name: np.stack(parts, axis=-1) for name, parts in planes.items()}

"""How each game engine wants a material's files named and packed."""

from typing import NamedTuple

from ..base.errors import CoocError, suggest
from .packing import DIRECTX_NORMAL


class ExportPreset(NamedTuple):
    label: str
    names: dict[str, str]
    """The name of the file for each role, with {} in place of the material's name."""
    forbidden: str = ""
    """The characters that the engine allows in no name. Each becomes an underscore."""
    color_bits: int = 16
    """The most bits at which the engine takes a colour map for sRGB."""


EXPORT_PRESETS = {
    "unreal": ExportPreset(
        "Unreal",
        {"color": "T_{}_D", DIRECTX_NORMAL: "T_{}_N", "orm": "T_{}_ORM", "height": "T_{}_H"},
        # These are its INVALID_OBJECTNAME_CHARACTERS and INVALID_LONGPACKAGE_CHARACTERS.
        forbidden=" \t\n\r!\"#$%&'()*,./:;<=>?@[\\]^`{|}~",
        color_bits=8,
    ),
    "unity-urp": ExportPreset(
        "Unity URP",
        {
            "color": "{}_BaseMap",
            "normal": "{}_Normal",
            "mask_map": "{}_MaskMap",
            "height": "{}_Height",
        },
    ),
    "unity-hdrp": ExportPreset(
        "Unity HDRP",
        {
            "color": "{}_BaseColorMap",
            "normal": "{}_NormalMap",
            "mask_map": "{}_MaskMap",
            "height": "{}_HeightMap",
        },
    ),
    "godot": ExportPreset(
        "Godot",
        {"color": "{}_albedo", "normal": "{}_normal", "orm": "{}_orm", "height": "{}_height"},
    ),
    "gltf": ExportPreset(
        "glTF",
        {
            "color": "{}_baseColor",
            "normal": "{}_normal",
            "orm": "{}_occlusionRoughnessMetallic",
            "height": "{}_height",
        },
    ),
}


def find_export_preset(name: str) -> ExportPreset:
    if name not in EXPORT_PRESETS:
        raise CoocError(f"There is no export preset '{name}'. {suggest(name, EXPORT_PRESETS)}")
    return EXPORT_PRESETS[name]

"""Finding the maps that belong to a photo, by the names that texture libraries give them."""

import re
from pathlib import Path
from typing import NamedTuple

from ..base.errors import CoocError
from .image_files.header import IMAGE_SUFFIXES

DIRECTX_NORMAL = "normal_dx"
PACKED = "arm"
"""Poly Haven's AO, roughness and metallic in the red, green and blue of one file."""

_WORDS = {
    "color": "color colour col diff diffuse albedo basecolor base_color",
    "normal": "normal normalgl normal_gl normal_opengl nor_gl nor nrm",
    DIRECTX_NORMAL: "normaldx normal_dx normal_directx nor_dx",
    "roughness": "roughness rough",
    "height": "height displacement disp",
    "metallic": "metallic metalness metal",
    "ao": "ao ambientocclusion ambient_occlusion occlusion",
    PACKED: "arm",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
# The role is the last word, but for a resolution. So "rough_wood_diff_2k" is a colour map.
_NAME = re.compile(rf"(.*?_)??({'|'.join(_ROLES)})(_\d+k)?")


class _Name(NamedTuple):
    """A parsed file name. Files of one material have the same `family`: (prefix, resolution)."""

    family: tuple[str, str]
    role: str


def _parse(path: Path) -> _Name | None:
    match = _NAME.fullmatch(re.sub(r"[-. ]", "_", path.stem.lower()))
    if not match or path.suffix.lower() not in IMAGE_SUFFIXES or path.name.startswith("."):
        return None
    return _Name((match[1] or "", match[3] or ""), _ROLES[match[2]])


def role_of(path: Path) -> str | None:
    """Return the role that a file's name suggests: a map's name, DIRECTX_NORMAL, PACKED or None."""
    name = _parse(path)
    return name.role if name else None


def _sets_in(folder: Path) -> dict[tuple[str, str], dict[str, Path]]:
    sets: dict[tuple[str, str], dict[str, Path]] = {}
    for path in sorted(folder.iterdir()):  # Of two formats, the later (PNG, TIFF) is the better.
        if name := _parse(path):
            sets.setdefault(name.family, {})[name.role] = path
    return {family: files for family, files in sets.items() if "color" in files}


def find_maps(source: Path) -> dict[str, Path]:
    """Return a material's files by role. `source` is its folder, or any one of its files.

    A file that belongs to no set is returned alone, as the colour map.
    """
    if source.is_dir():
        sets = list(_sets_in(source).values())
        if len(sets) != 1:
            found = "several colour maps" if sets else "no file named like a colour map"
            raise CoocError(f"{source} holds {found}: give the photo itself.")
        return sets[0]
    name = _parse(source)
    if not name or not source.exists():
        return {"color": source}
    files = _sets_in(source.parent).get(name.family)
    return {**files, name.role: source} if files else {"color": source}

"""Finding the maps that belong to a photo, by the names that libraries and engines give them."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ..base.arrays import Maps
from ..base.errors import CoocError
from ..base.files import cannot_read, folded
from ..base.maps import MAP_KINDS
from .image_files.header import IMAGE_SUFFIXES
from .image_files.reading import ImageReader
from .packing import DIRECTX_NORMAL, PACKINGS, maps_in, unpack_file

ESTIMATED = "estimated"
"""The last word in the name of a map that was guessed from the colour."""
_UNUSED = "unused"
"""The role of a file that belongs to a set, but holds nothing that Cooc learns."""

_WORDS = {
    "color": "color colour col diff diffuse albedo basecolor base_color basecolour basemap "
    "base_map basecolormap albedotransparency albedo_transparency",
    "normal": "normal normalgl normal_gl normal_opengl normalmap normal_map nor_gl nor nrm nrm16",
    DIRECTX_NORMAL: "normaldx normal_dx normal_directx nor_dx",
    "roughness": "roughness rough",
    "gloss": "gloss glossiness smoothness",
    "height": "height heightmap displacement disp disp16",
    "metallic": "metallic metalness metal",
    "ao": "ao ambientocclusion ambient_occlusion occlusion mixed_ao",
    "orm": "orm arm occlusionroughnessmetallic occlusion_roughness_metallic",
    "rma": "rma",
    "mra": "mra mrao",
    "ord": "ord ordp",
    "metallic_roughness": "metallicroughness",
    "mask_map": "maskmap mask_map",
    "metallic_smoothness": "metallicsmoothness metallic_smoothness",
    _UNUSED: "specular spec refl specularsmoothness cavity bump bump16 opacity alpha emissive "
    "emission translucency fuzz curvature idmap preview",
}
_UNREAL_WORDS = {
    "color": "d bc b",
    DIRECTX_NORMAL: "n",
    "roughness": "r",
    "metallic": "m",
    "height": "h",
}
"""These are too short to mean anything, except after Unreal's T_."""

# The role is the last word, but for a size, variant, workflow or level of detail.
# So "rough_wood_diff_2k" is a colour map.
_SIZE = r"_(?:\d{1,2}k|256|512|1024|2048|4096|8192|hires)"
_ENDING = (
    rf"(?P<variant>_var\d+)?(?P<size>{_SIZE})?(?(size)(?:_metalness|_specular)?)(?:_lod\d)?"
    rf"(?:_{ESTIMATED})?"
)
TILE_IN_NAME = re.compile(r"(.*[._])(1\d{3})")
_SORTING_FOLDER = re.compile(r"|textures?|maps|colou?r|\d{1,2}k|jpe?g|png|exr", re.IGNORECASE)
"""A folder with such a name sorts a material's files, and does not say which material it is."""


class _Grammar:
    def __init__(self, prefix: str, words: dict[str, str]) -> None:
        self.roles = {word: role for role, listed in words.items() for word in listed.split()}
        self.pattern = re.compile(rf"(?P<name>{prefix})(?P<word>{'|'.join(self.roles)}){_ENDING}")


_GRAMMARS = _Grammar(r"(?:.*?_)??", _WORDS), _Grammar(r"t_.+_", _UNREAL_WORDS)


class _Name(NamedTuple):
    """A parsed file name. Files of one material have the same `family`: (prefix, size)."""

    family: tuple[str, str]
    role: str
    variant: str = ""


class MaterialSet(NamedTuple):
    files: dict[str, Path]
    """The files to read, by role. Where two hold the same map, the first counts."""
    passed_over: tuple[Path, ...] = ()

    def describe(self) -> str:
        """Which file was taken for which map and which for none, in sentences."""
        taken, uses = set(), []
        for role, path in self.files.items():
            fresh = [name for name in maps_in(role) if name not in taken]
            taken.update(fresh)
            how = {DIRECTX_NORMAL: " (DirectX)", "gloss": " (inverted)"}.get(role, "")
            uses.append(
                f"{path.name} for {' and '.join(MAP_KINDS[one].label for one in fresh)}{how}"
            )
        others = ", ".join(path.name for path in self.passed_over)
        return f"Took {', '.join(uses)}." + f" Passed over {others}." * bool(others)


def _words_of(path: Path) -> str:
    return re.sub(r"[-. ]", "_", path.stem.lower())


def _is_estimate(path: Path) -> bool:
    return _words_of(path).endswith(f"_{ESTIMATED}")


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")


def _parse(path: Path) -> _Name | None:
    for grammar in _GRAMMARS:
        if _is_image(path) and (match := grammar.pattern.fullmatch(_words_of(path))):
            family = match["name"], match["size"] or ""
            return _Name(family, grammar.roles[match["word"]], match["variant"] or "")
    return None


def role_of(path: Path) -> str | None:
    """The role that a file's name suggests, or None."""
    name = _parse(path)
    return name.role if name else None


def _images_in(folder: Path) -> list[Path]:
    try:
        return sorted(filter(_is_image, folder.iterdir()))
    except OSError as error:
        raise cannot_read(folder, error) from error


def _as_listed(path: Path) -> Path:
    """A file's path as its folder spells it. macOS ignores case, and how accents are encoded."""
    alike = [one for one in _images_in(path.parent) if folded(one.name) == folded(path.name)]
    return path if path in alike else next(filter(path.samefile, alike), path)


def _families(paths: list[Path]) -> dict[tuple[str, str], dict[Path, _Name]]:
    """A folder's images by family, for the families that have a colour map.

    In Cooc's own export the colour map has no word of its own: `bark.png`, `bark_normal.png`.
    """
    families: dict[tuple[str, str], dict[Path, _Name]] = {}
    for path in paths:
        if name := _parse(path):
            families.setdefault(name.family, {})[path] = name

    def has_color(members: dict[Path, _Name]) -> bool:
        return any(name.role == "color" for name in members.values())

    uncolored = {family for family, members in families.items() if not has_color(members)}
    for path in paths:
        if (family := (f"{_words_of(path)}_", "")) in uncolored:
            families[family][path] = _Name(family, "color")
    return {family: members for family, members in families.items() if has_color(members)}


def _best_first(members: dict[Path, _Name], source: Path) -> Iterator[tuple[str, Path]]:
    """Each file with its role: plain maps before packed ones, and the best of each role first."""
    variant = members[source].variant if source in members else ""
    # Of two formats the later by name (PNG, TIFF) is the better, and of two depths 16 bits.
    ranked = sorted(members, key=lambda path: path.name.lower(), reverse=True)
    ranked.sort(key=lambda path: not re.search("[a-z]16", path.stem.lower()))
    ranked.sort(key=_is_estimate)
    ranked.sort(key=lambda p: (p != source, members[p].variant != variant, members[p].variant))
    # Substance's template for Unreal has DirectX normals. Its one for glTF starts in lower case.
    for_unreal = any(
        path.stem.endswith("_OcclusionRoughnessMetallic") or path.name.startswith("T_")
        for path in members
    )
    for role in (*MAP_KINDS, *PACKINGS):
        for path in ranked:
            unmarked = _words_of(path).endswith("_normal")
            if (DIRECTX_NORMAL if for_unreal and unmarked else members[path].role) == role:
                yield role, path


def find_set(source: Path) -> MaterialSet:
    """A material's files. `source` is its folder, or any one of its files.

    A file that belongs to no set is returned alone, as the colour map.
    """
    if not os.path.exists(source):  # Reading it will say why.
        return MaterialSet({"color": source})
    if source.is_dir():
        candidates = list(_families(_images_in(source)).values())
        if len(candidates) != 1:
            found = "several colour maps" if candidates else "no file named like a colour map"
            raise CoocError(f"{source} holds {found}: give the photo itself.")
        return _chosen(candidates[0], source)
    return _set_among(_images_in(source.parent), _as_listed(source))


def _set_among(paths: list[Path], source: Path) -> MaterialSet:
    families = _families(paths).values()
    candidates = [one for one in families if source in one and one[source].role != _UNUSED]
    return (
        _chosen(max(candidates, key=len), source) if candidates else MaterialSet({"color": source})
    )


def _chosen(members: dict[Path, _Name], source: Path) -> MaterialSet:
    files: dict[str, Path] = {}
    for role, path in _best_first(members, source):
        if set(maps_in(role)) - {name for taken in files for name in maps_in(taken)}:
            files[role] = path
    return MaterialSet(files, tuple(path for path in members if path not in files.values()))


def find_tiled_sets(source: Path) -> dict[int, MaterialSet]:
    """The set of each UDIM tile, if `source` is named like `wall_color.1001.png`."""
    if not ((match := TILE_IN_NAME.fullmatch(source.stem)) and source.is_file()):
        return {}
    tiles: dict[int, dict[Path, Path]] = {}
    for path in _images_in(source.parent):
        if (found := TILE_IN_NAME.fullmatch(path.stem)) and found[1][:-1]:
            tiles.setdefault(int(found[2]), {})[path.with_stem(found[1][:-1])] = path
    plain = source.with_stem(match[1][:-1] or source.stem)
    return {
        tile: MaterialSet(
            {role: real[one] for role, one in _set_among([*real], plain).files.items()}
        )
        for tile, real in tiles.items()
        if plain in real
    }


def photos_in(folder: Path) -> list[Path]:
    """The folder's images, but of each material set only the colour map of each variant."""
    in_sets: set[Path] = set()
    colors: set[Path] = set()
    for members in _families(_images_in(folder)).values():
        ranked = [path for role, path in _best_first(members, folder) if role == "color"]
        colors.update({members[path].variant: path for path in reversed(ranked)}.values())
        in_sets.update(members)
    return [path for path in _images_in(folder) if path in colors or path not in in_sets]


def material_name(photo: Path) -> str:
    """A photo's stem, or its folder's name if its colour map is called no more than `color`."""
    name = _parse(photo)
    if not name or name.family[0] or role_of(find_set(photo).files["color"]) != "color":
        return photo.stem
    folders = (folder.name for folder in Path(os.path.abspath(photo)).parents)
    return next((one for one in folders if not _SORTING_FOLDER.fullmatch(one)), photo.stem)


def estimated_maps(files: Mapping[str, Path]) -> tuple[str, ...]:
    """The names of the maps whose files, given by role, are named as estimates."""
    return tuple(name for name in list(MAP_KINDS)[1:] if _is_estimate(files.get(name, Path())))


def read_maps(files: Mapping[str, Path], read: ImageReader) -> Maps:
    """Read a set's files, given by role, as maps. The colour has alpha."""
    maps = {"color": read(files["color"])}
    for role in (*MAP_KINDS, *PACKINGS):  # A map's own file comes before one that packs it.
        if role != "color" and role in files:
            maps = unpack_file(read(files[role], data=True), role) | maps
    return {name: maps[name] for name in MAP_KINDS if name in maps}

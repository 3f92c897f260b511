"""From files to an exemplar."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from cooc_blender.core.arrays import Array, Maps
from cooc_blender.core.errors import CoocError, suggest
from cooc_blender.core.exemplar import DEFAULT_LONGEST_SIDE, Exemplar, join, prepare_photo
from cooc_blender.core.maps import MAP_KINDS

from .images import read_image
from .material_sets import DIRECTX_NORMAL, PACKED, find_maps, role_of

Say = Callable[[str], None]


def load_exemplar(
    sources: Sequence[Path],
    say: Say,
    given: Mapping[str, Path] | None = None,
    find: bool = True,
    longest: int = DEFAULT_LONGEST_SIDE,
) -> Exemplar:
    """One exemplar from photos or folders. Maps are those `given`, or else found by name."""
    if given and len(sources) > 1:
        raise CoocError("--map goes with one photo: for several, name the maps as a set.")
    parts = []
    for source in sources:
        files = find_maps(source) if source.is_dir() or (find and not given) else {"color": source}
        if given or not find:
            files = {"color": files["color"], **_by_role(given or {})}
        elif len(files) > 1:
            others = ", ".join(path.name for role, path in files.items() if role != "color")
            say(f"Found maps for {files['color'].name}: {others}. --color-only leaves them out.")
        parts.append(_load_set(files, longest, say))
    return join(parts)


def _by_role(given: Mapping[str, Path]) -> dict[str, Path]:
    known = [*list(MAP_KINDS)[1:], DIRECTX_NORMAL]
    files = {}
    for role, path in given.items():
        if role not in known:
            raise CoocError(f"There is no map called '{role}'. {suggest(role, known)}")
        named_directx = role == "normal" and role_of(path) == DIRECTX_NORMAL
        files[DIRECTX_NORMAL if named_directx else role] = path
    return files


def _load_set(files: Mapping[str, Path], longest: int, say: Say) -> Exemplar:
    color = read_image(files["color"])
    images: Maps = {"color": color[..., :3]}
    if PACKED in files:
        packed = read_image(files[PACKED], data=True)
        images |= {name: packed[..., [i]] for i, name in enumerate(("ao", "roughness", "metallic"))}
    if DIRECTX_NORMAL in files and "normal" not in files:
        images["normal"] = _flip_green(read_image(files[DIRECTX_NORMAL], data=True)[..., :3])
    for name, kind in MAP_KINDS.items():
        if name != "color" and name in files:
            images[name] = read_image(files[name], data=True)[..., : kind.channels].copy()
    exemplar = prepare_photo(files["color"].name, images, color[..., 3], longest)
    (photo,) = exemplar.photos
    if photo.scale != 1:
        say(
            f"{photo.name} is {photo.size[0]} x {photo.size[1]}; training at {photo.box.width} x "
            f"{photo.box.height}. --max-size changes that."
        )
    return exemplar


def _flip_green(normal: Array) -> Array:
    normal[..., 1] = 1 - normal[..., 1]
    return normal

"""Loading photos and their maps as an exemplar, or as a model that needs no training."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..base.arrays import Array, Maps
from ..base.errors import CoocError, Say, suggest
from ..base.filters import resize
from ..base.limits import MAX_PHOTOS, check_range
from ..base.maps import MAP_KINDS, checked_maps
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE, Exemplar, join, make_exemplar
from ..exemplar.lattice import Structure, describe_lattice, find_lattice
from ..exemplar.palette import fit_palette
from ..formats.image_files.reading import ImageReader
from ..formats.material_sets import estimated_maps, find_set, read_maps, role_of
from ..formats.packing import DIRECTX_NORMAL
from .model import Model
from .model_file import is_model_file, load_model

GIVEN_MAPS = (*list(MAP_KINDS)[1:], DIRECTX_NORMAL)
"""The maps that a user may give beside a photo."""


def photo_model(
    maps: Maps,
    *,
    name: str = "photo",
    max_size: int = DEFAULT_LONGEST_SIDE,
    structure: Structure = "auto",
) -> Model:
    """Build an untrained model, which uses the patch engine, from images in memory.

    `maps` holds arrays (height, width, channels) in 0..1 by map name. "color" is required, is sRGB,
    and may have an alpha channel. A photo longer than `max_size` pixels is scaled down.
    """
    exemplar = make_exemplar(name, checked_maps(maps), max_size)
    return Model(exemplar, fit_palette(exemplar), lattice=find_lattice(exemplar, structure))


def with_structure(model: Model, structure: Structure, say: Say) -> Model:
    """Return the untrained `model` with its lattice detected as `structure` asks.

    If a lattice is found, the user is told through `say`.
    """
    lattice = find_lattice(model.exemplar, structure)
    if lattice:
        say(f"Regular structure: {describe_lattice(lattice)}.", "structure")
    return replace(model, lattice=lattice)


def load_source(
    path: Path,
    read: ImageReader,
    say: Say,
    find: bool = True,
    longest: int = DEFAULT_LONGEST_SIDE,
    hole: Array | None = None,
    structure: Structure = "auto",
) -> Model:
    """Load a model file, or make an untrained model from a photo.

    With `find`, the photo's other maps are found beside it by file name. `longest` limits its
    longer side, in pixels. Where the mask `hole` (h, w; 0..1; any size) is on, the photo is made
    transparent, so that it can be inpainted.
    """
    if not is_model_file(path):
        exemplar = _load_material_set(map_files(path, say, {}, find), read, longest, say, hole)
        return with_structure(Model(exemplar, fit_palette(exemplar)), structure, say)
    if hole is not None:
        raise CoocError(f"{path} is a model: to fill a hole, give the photo itself.")
    return load_model(path)


def load_exemplar(
    sources: Sequence[Path],
    read: ImageReader,
    say: Say,
    given: Mapping[str, Path] | None = None,
    find: bool = True,
    longest: int = DEFAULT_LONGEST_SIDE,
) -> Exemplar:
    """Load photos, or folders that each hold a material's maps, and join them as one exemplar.

    `given` lists map files by map name, for a single photo. Without it, and with `find`, maps are
    found by file name. `longest` limits each photo's longer side, in pixels.
    """
    if given and len(sources) > 1:
        raise CoocError(
            "Maps can be given for one photo only: for several, name them as a set.", "maps"
        )
    check_range("number of photos", len(sources), 1, MAX_PHOTOS)
    sets = [map_files(source, say, given or {}, find) for source in sources]
    return join([_load_material_set(files, read, longest, say) for files in sets])


def map_files(source: Path, say: Say, given: Mapping[str, Path], find: bool) -> dict[str, Path]:
    """The image files of one photo or folder, by role: "color", "normal" and so on."""
    if given or not find:
        color = find_set(source).files["color"] if source.is_dir() else source
        return {"color": color, **_given_map_files(given)}
    found = find_set(source)
    if len(found.files) > 1 or found.passed_over:
        say(found.describe(), "color_only")
    return found.files


def _given_map_files(given: Mapping[str, Path]) -> dict[str, Path]:
    """Check the roles in `given`, and recognise a DirectX normal map by its file name."""
    files = {}
    for role, path in given.items():
        if role not in GIVEN_MAPS:
            raise CoocError(f"There is no map called '{role}'. {suggest(role, GIVEN_MAPS)}")
        named_directx = role == "normal" and role_of(path) == DIRECTX_NORMAL
        files[DIRECTX_NORMAL if named_directx else role] = path
    return files


def _load_material_set(
    files: Mapping[str, Path], read: ImageReader, longest: int, say: Say, hole: Array | None = None
) -> Exemplar:
    """Read one photo and its maps as an exemplar, and tell the user if it was scaled down."""
    images = read_maps(files, read)
    if hole is not None:
        color = images["color"]
        color[resize(hole, (color.shape[1], color.shape[0])) > 0.25, 3] = 0
    exemplar = make_exemplar(files["color"].name, images, longest)
    (photo,) = exemplar.photos
    if photo.scale != 1:
        say(
            f"{photo.name} is {photo.size[0]} x {photo.size[1]}; using it at {photo.box.width} x "
            f"{photo.box.height}.",
            "max_size",
        )
    return replace(exemplar, estimated=estimated_maps(files))

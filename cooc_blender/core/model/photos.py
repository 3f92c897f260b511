"""Loading photos and their maps as an exemplar, or as a model that needs no training."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..base.arrays import Array, Maps
from ..base.errors import CoocError, Say, suggest
from ..base.filters import resize
from ..base.limits import MAX_PHOTOS, check_range
from ..base.maps import MAP_KINDS, checked_maps
from ..exemplar.building import join, make_exemplar, rescaled
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE, Exemplar
from ..exemplar.lattice import Lattice, Structure, describe_lattice, find_lattice
from ..exemplar.palette import fit_palette
from ..exemplar.runs import find_runs
from ..exemplar.scale import REDUCING, Scale, scale_of
from ..formats.image_files.reading import ImageReader
from ..formats.material_sets import estimated_maps, find_set, read_maps, role_of
from ..formats.packing import DIRECTX_NORMAL
from .model import Model
from .model_file import is_model_file, load_model

GIVEN_MAPS = (*list(MAP_KINDS)[1:], DIRECTX_NORMAL)
"""The maps that a user may give beside a photo."""
_PLANK_TONES = 0.08


def photo_model(
    maps: Maps,
    *,
    name: str = "photo",
    max_size: int = DEFAULT_LONGEST_SIDE,
    structure: Structure = "auto",
    edition: int = 1,
    feature_size: int | None = None,
) -> Model:
    """Build an untrained model, which uses the patch engine, from images in memory.

    `maps` holds arrays (height, width, channels) in 0..1 by map name. "color" is required, is sRGB,
    and may have an alpha channel. A photo longer than `max_size` pixels is scaled down. In edition
    3 it keeps its grain all the same, and things of up to `feature_size` pixels stay whole.
    """
    scale = scale_of(edition, max_size, feature_size)
    exemplar = make_exemplar(name, checked_maps(maps), scale)
    return Model(exemplar, fit_palette(exemplar), lattice=_lattice(exemplar, structure, scale))


def _lattice(exemplar: Exemplar, structure: Structure, scale: Scale) -> Lattice:
    """From edition 3, evenly spaced planks have none, so that each keeps its colour."""
    lattice = find_lattice(exemplar, structure)
    if (scale.keeps_grain or exemplar.residual) and structure == "auto" and len(lattice) == 1:
        runs = find_runs(exemplar)
        return () if runs and not runs.wander and runs.tones >= _PLANK_TONES else lattice
    return lattice


def with_structure(model: Model, structure: Structure, say: Say, scale: Scale = REDUCING) -> Model:
    """Return the untrained `model` with its lattice detected as `structure` asks.

    If a lattice is found, the user is told through `say`.
    """
    lattice = _lattice(model.exemplar, structure, scale)
    if lattice:
        say(f"Regular structure: {describe_lattice(lattice)}.", "structure")
    return replace(model, lattice=lattice)


def load_source(
    path: Path,
    read: ImageReader,
    say: Say,
    find: bool = True,
    scale: Scale = REDUCING,
    hole: Array | None = None,
    structure: Structure = "auto",
) -> Model:
    """Load a model file, or make an untrained model from a photo.

    With `find`, the photo's other maps are found beside it by file name. Where the mask `hole`
    (h, w; 0..1; any size) is on, the photo is made transparent, so that it can be inpainted.
    """
    if not is_model_file(path):
        exemplar = _load_material_set(map_files(path, say, {}, find), read, scale, hole)
        say_scale(exemplar, scale, say)
        return with_structure(Model(exemplar, fit_palette(exemplar)), structure, say, scale)
    if hole is not None:
        raise CoocError(f"{path} is a model: to fill a hole, give the photo itself.")
    if scale.feature_size is None:
        return load_model(path)
    model = load_model(path)
    if model.training:
        raise CoocError(
            f"{path} was trained with a feature size of {model.exemplar.feature_size} px: train it "
            "again for another.",
            "feature_size",
        )
    return with_scale(model, scale, say)


def with_scale(model: Model, scale: Scale, say: Say) -> Model:
    """An untrained model of the same photos at another `scale`. Its swatches mean the same."""
    exemplar = rescaled(model.exemplar, scale)
    say_scale(exemplar, scale, say)
    if exemplar.zoom == model.zoom:
        return model.instant
    return Model(
        exemplar, model.palette, _lattice(exemplar, "auto", scale), swatches=model.swatches
    )


def load_exemplar(
    sources: Sequence[Path],
    read: ImageReader,
    say: Say,
    given: Mapping[str, Path] | None = None,
    find: bool = True,
    scale: Scale = REDUCING,
) -> Exemplar:
    """Load photos, or folders that each hold a material's maps, and join them as one exemplar.

    `given` lists map files by map name, for a single photo. Without it, and with `find`, maps are
    found by file name.
    """
    if given and len(sources) > 1:
        raise CoocError(
            "Maps can be given for one photo only: for several, name them as a set.", "maps"
        )
    check_range("number of photos", len(sources), 1, MAX_PHOTOS)
    sets = [map_files(source, say, given or {}, find) for source in sources]
    exemplar = join([_load_material_set(files, read, scale) for files in sets])
    say_scale(exemplar, scale, say)
    return exemplar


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
    files: Mapping[str, Path], read: ImageReader, scale: Scale, hole: Array | None = None
) -> Exemplar:
    """Read one photo and its maps as an exemplar."""
    images = read_maps(files, read)
    if hole is not None:
        color = images["color"]
        color[resize(hole, (color.shape[1], color.shape[0])) > 0.25, 3] = 0
    exemplar = make_exemplar(files["color"].name, images, scale)
    return replace(exemplar, estimated=estimated_maps(files))


def say_scale(exemplar: Exemplar, scale: Scale, say: Say) -> None:
    """Tell the user of any photo that was reduced, and of the feature size that it has."""
    for name, (width, height), box in ((one.name, one.size, one.box) for one in exemplar.photos):
        if (used := box.enlarged(exemplar.zoom)).width < width:
            using = f"{name} is {width} x {height}; using it at {used.width} x {used.height}."
            say(using, *[] if scale.keeps_grain else ["max_size"])
    if exemplar.zoom > 1 or scale.feature_size:
        how = f"1/{exemplar.zoom} of the size" if exemplar.zoom > 1 else "the full size"
        say(
            f"Things of up to {exemplar.feature_size} px stay whole: Cooc works at {how}"
            f"{', and adds the finest grain from the photo' * (exemplar.zoom > 1)}.",
            "feature_size",
        )

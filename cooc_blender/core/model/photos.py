"""From files to an exemplar, or to a model that needs no training."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.arrays import Array, Maps
from ..base.errors import CoocError, Say, suggest
from ..base.filters import resize
from ..base.limits import MAX_PHOTOS, check_range
from ..base.maps import MAP_KINDS
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE, Exemplar, join, prepare_photo
from ..exemplar.lattice import Structure, describe_lattice, find_lattice
from ..exemplar.palette import fit_palette
from ..formats.image_files.reading import ImageReader
from ..formats.material_sets import DIRECTX_NORMAL, PACKED, find_maps, role_of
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
    """A model for the patch engine, from `maps` by name. Colour may have an alpha channel."""
    images = {}
    for key, given in {"color": np.zeros(0), **maps}.items():
        if key not in MAP_KINDS:
            raise CoocError(f"There is no map called '{key}'. {suggest(key, MAP_KINDS)}")
        image, wanted = np.atleast_3d(np.asarray(given, np.float32)), MAP_KINDS[key].channels
        if image.ndim != 3 or image.shape[2] < wanted or not 0 <= image.min() <= image.max() <= 1:
            raise CoocError(f"Give the {key} map as (height, width, {wanted}) values in 0..1.")
        images[key] = image[..., :wanted]
    color = np.asarray(maps["color"])
    alpha = color[..., 3] if color.shape[2] == 4 else np.ones(color.shape[:2], np.float32)
    exemplar = prepare_photo(name, images, alpha, max_size)
    return Model(exemplar, fit_palette(exemplar), lattice=find_lattice(exemplar, structure))


def with_structure(model: Model, structure: Structure, say: Say) -> Model:
    """An untrained model with the lattice that `structure` asks for, which is announced."""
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
    """A model file, or a photo with the maps beside it, less the `hole` (h, w) where that is on."""
    if not is_model_file(path):
        exemplar = _load_set(_files(path, say, {}, find), read, longest, say, hole)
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
    """One exemplar from photos or folders. Maps are those `given`, or else found by name."""
    if given and len(sources) > 1:
        raise CoocError(
            "Maps can be given for one photo only: for several, name them as a set.", "maps"
        )
    check_range("number of photos", len(sources), 1, MAX_PHOTOS)
    sets = [_files(source, say, given or {}, find) for source in sources]
    return join([_load_set(files, read, longest, say) for files in sets])


def _files(source: Path, say: Say, given: Mapping[str, Path], find: bool) -> dict[str, Path]:
    if given or not find:
        color = find_maps(source)["color"] if source.is_dir() else source
        return {"color": color, **_by_role(given)}
    files = find_maps(source)
    if len(files) > 1:
        others = ", ".join(path.name for role, path in files.items() if role != "color")
        say(f"Found maps for {files['color'].name}: {others}.", "color_only")
    return files


def _by_role(given: Mapping[str, Path]) -> dict[str, Path]:
    files = {}
    for role, path in given.items():
        if role not in GIVEN_MAPS:
            raise CoocError(f"There is no map called '{role}'. {suggest(role, GIVEN_MAPS)}")
        named_directx = role == "normal" and role_of(path) == DIRECTX_NORMAL
        files[DIRECTX_NORMAL if named_directx else role] = path
    return files


def _load_set(
    files: Mapping[str, Path], read: ImageReader, longest: int, say: Say, hole: Array | None = None
) -> Exemplar:
    color = read(files["color"])
    if hole is not None:
        color[resize(hole, (color.shape[1], color.shape[0])) > 0.25, 3] = 0
    images: Maps = {"color": color[..., :3]}
    if PACKED in files:
        packed = read(files[PACKED], data=True)
        images |= {name: packed[..., [i]] for i, name in enumerate(("ao", "roughness", "metallic"))}
    if DIRECTX_NORMAL in files and "normal" not in files:
        images["normal"] = _flip_green(read(files[DIRECTX_NORMAL], data=True)[..., :3])
    for name, kind in MAP_KINDS.items():
        if name != "color" and name in files:
            images[name] = read(files[name], data=True)[..., : kind.channels].copy()
    exemplar = prepare_photo(files["color"].name, images, color[..., 3], longest)
    (photo,) = exemplar.photos
    if photo.scale != 1:
        say(
            f"{photo.name} is {photo.size[0]} x {photo.size[1]}; using it at {photo.box.width} x "
            f"{photo.box.height}.",
            "max_size",
        )
    return exemplar


def _flip_green(normal: Array) -> Array:
    normal[..., 1] = 1 - normal[..., 1]
    return normal

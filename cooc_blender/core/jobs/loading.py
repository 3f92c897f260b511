"""Reading the files that a job names, to give the core's plain descriptions."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..base.arrays import Array
from ..base.color import mask_from_rgba
from ..base.editions import find_edition
from ..base.errors import Say
from ..exemplar.swatch import Swatch
from ..formats.image_files.reading import ImageReader
from ..layout.subtextures.arrangement import auto_layout
from ..layout.subtextures.settings import AutoSettings
from ..layout.subtextures.subtextures import find_subtextures
from ..layout.texture import DEFAULT_SIZE, Texture
from ..mesh.checks import notes_on
from ..mesh.masks import MeshMask
from ..mesh.mesh import Mesh
from ..mesh.udim import Mask
from ..model.model import Model
from ..pipeline.morph import Morph
from ..sheet.steering import Control, Ramp, Steering
from .kinds import MorphJob, TextureSpec
from .notation import MeshMaskSpec, RampSpec

_TILE_IN_NAME = re.compile(r"(.*[._])(1\d{3})")


class Readers(NamedTuple):
    """How a front end decodes files."""

    image: ImageReader
    mesh: Callable[[Path], Mesh]


def read_mask(path: Path | None, read: ImageReader) -> Array | None:
    return None if path is None else mask_from_rgba(read(path, data=True))


def _read_tiles(path: Path | None, read: ImageReader, mesh: Mesh | None) -> Mask | None:
    """On a mesh with UDIM tiles, a mask such as `rust.1001.png` stands for all of its set."""
    match = path and _TILE_IN_NAME.fullmatch(path.stem)
    if not (path and match and mesh and mesh.tiles):
        return read_mask(path, read)
    files = {tile: path.with_stem(f"{match[1]}{tile}") for tile in (int(match[2]), *mesh.tiles)}
    present = {tile: file for tile, file in files.items() if file == path or file.exists()}
    return {tile: mask_from_rgba(read(file, data=True)) for tile, file in present.items()}


def _load_mask(
    spec: Path | MeshMaskSpec | None, read: ImageReader, mesh: Mesh | None
) -> Mask | MeshMask | None:
    if not isinstance(spec, MeshMaskSpec):
        return _read_tiles(spec, read, mesh)
    image, paint = (_read_tiles(path, read, mesh) for path in (spec.image, spec.paint))
    return replace(spec.mask, image=image, paint=paint)


def _load_control(spec: float | RampSpec, read: ImageReader) -> Control:
    if not isinstance(spec, RampSpec):
        return spec
    if isinstance(spec.pattern, str):
        return Ramp(spec.pattern, *spec.numbers)
    return Ramp(mask_from_rgba(read(spec.pattern, data=True)), *spec.numbers)


def load_mesh(spec: TextureSpec, read: Readers, say: Say) -> Mesh | None:
    """Read the texture's mesh, if it has one, and say what about it will show."""
    if not spec.mesh:
        return None
    mesh = read.mesh(spec.mesh)
    if not find_edition(spec.settings.edition).as_rendered:
        mesh = replace(mesh, normals=None, others=None)
    for note in notes_on(mesh):
        say(note)
    return mesh


def load_texture(model: Model, spec: TextureSpec, read: ImageReader, mesh: Mesh | None) -> Texture:
    """Build the `Texture` of `spec`: read its images, and compute any automatic layout."""
    base, settings = spec.base, spec.settings
    default_size = model.exemplar.size if settings.keep_photo else DEFAULT_SIZE
    image = read(base) if isinstance(base, Path) else None
    base_size = default_size if image is None else (image.shape[1], image.shape[0])
    controls = {name: _load_control(one, read) for name, one in spec.controls.items()}
    texture = replace(
        settings,
        base=base if isinstance(base, Swatch) else image,
        layers=[replace(one.layer, mask=_load_mask(one.mask, read, mesh)) for one in spec.layers],
        size=spec.size or base_size,
        steering=Steering(tint_color=spec.tint_color, **controls),
        mesh=mesh,
        density=settings.density if spec.mesh is None or mesh else None,
    )
    if not isinstance(base, AutoSettings):
        return texture
    found = find_subtextures(
        model,
        threshold=base.threshold,
        splits=base.splits,
        by_grain=base.by_grain,
        edition=texture.edition,
    )
    return auto_layout(found, texture, patch_size=base.patch_size, coverage=base.coverage)


def load_morph(model: Model, job: MorphJob, read: ImageReader, mesh: Mesh | None) -> Morph:
    """Build the job's `Morph`, reading the images of its stops and its timing map."""
    stops = [load_texture(model, stop, read, mesh) for stop in job.stops]
    return replace(job.settings, stops=stops, timing=_load_mask(job.timing, read, mesh))

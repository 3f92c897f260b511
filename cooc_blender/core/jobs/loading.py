"""Reading the files that a job names, to give the core's plain descriptions."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..base.arrays import Array, Maps
from ..base.color import mask_from_rgba
from ..base.editions import find_edition
from ..base.errors import CoocError, Say
from ..exemplar.scale import FULL_SIZE
from ..exemplar.swatch import Swatch
from ..formats.image_files.reading import ImageReader
from ..formats.material_sets import TILE_IN_NAME, MaterialSet, find_set, find_tiled_sets, read_maps
from ..grow.wear import find_wear
from ..layout.subtextures.arrangement import auto_layout
from ..layout.subtextures.settings import AutoSettings
from ..layout.subtextures.subtextures import find_subtextures
from ..layout.texture import DEFAULT_SIZE, Layer, Texture
from ..looks.look import Look, whole_photo
from ..looks.look_file import read_look
from ..mesh.checks import notes_on
from ..mesh.masks import MeshMask
from ..mesh.mesh import Mesh
from ..mesh.udim import Mask
from ..model.model import Model
from ..model.photos import load_source
from ..pipeline.morph import Morph
from ..sheet.steering import Control, Ramp, Steering
from ..stack.appearance import AS_IT_IS
from ..stack.own_maps import OwnMaps, own_maps
from .kinds import LayerSpec, MorphJob, TextureSpec
from .mask_notation import MeshMaskSpec
from .notation import RampSpec


class Readers(NamedTuple):
    """How a front end decodes files."""

    image: ImageReader
    mesh: Callable[[Path], Mesh]


def read_mask(path: Path | None, read: ImageReader) -> Array | None:
    return None if path is None else mask_from_rgba(read(path, data=True))


def _read_tiles(path: Path | None, read: ImageReader, mesh: Mesh | None) -> Mask | None:
    """On a mesh with UDIM tiles, a mask such as `rust.1001.png` stands for all of its set."""
    match = path and TILE_IN_NAME.fullmatch(path.stem)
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
    first, *then = (
        replace(mask, image=_read_tiles(path, read, mesh))
        for mask, path in zip(spec.mask.chain, spec.images, strict=True)
    )
    return replace(first, then=then, paint=_read_tiles(spec.paint, read, mesh))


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


def sets_over(spec: TextureSpec, mesh: Mesh | None) -> dict[int | None, MaterialSet]:
    """The files of the maps that a texture goes over, by UDIM tile."""
    if spec.over is None:
        return {}
    tiled: dict = find_tiled_sets(spec.over) if mesh and mesh.tiles else {}
    return tiled or {None: find_set(spec.over)}


def open_look(path: Path, instant: bool) -> Look:
    """Read a look. With `instant`, all its models have the patch engine."""
    look = read_look(path)
    if not instant:
        return look
    layers = (replace(one, model=(one.model or look.model).instant) for one in look.layers)
    return replace(look, model=look.model.instant, layers=tuple(layers))


class Loader:
    """Builds the textures of one job. Each source and look, and the maps to go over, are read once.

    With `instant`, all of them have the patch engine.
    `open_source` makes the model of a layer's file, if that is not done in the usual way.
    """

    def __init__(
        self,
        read: ImageReader,
        say: Say,
        instant: bool = False,
        open_source: Callable[[Path], Model] | None = None,
    ) -> None:
        self.read, self._say = read, say
        opened = open_source or (lambda path: load_source(path, read, say, scale=FULL_SIZE))
        self.source = cache(lambda path: opened(path).instant if instant else opened(path))
        self.look = cache(lambda path: open_look(path, instant))
        self._own: dict[Path | None, OwnMaps | None] = {None: None}

    def own_maps(self, spec: TextureSpec, mesh: Mesh | None) -> OwnMaps | None:
        if spec.over not in self._own:
            tiles: dict[int | None, Maps] = {}
            for tile, found in sets_over(spec, mesh).items():
                if len(found.files) > 1 and not tiles:
                    self._say(found.describe())
                maps = read_maps(found.files, self.read)
                try:
                    tiles[tile] = own_maps(maps).tiles[None]
                except CoocError as error:
                    raise CoocError(
                        f"Cannot go over {spec.over}. {found.describe()} {error}"
                    ) from error
            self._own[spec.over] = OwnMaps(tiles)
        return self._own[spec.over]

    def layer(self, model: Model, spec: LayerSpec, mesh: Mesh | None) -> Layer:
        source = self.source(spec.source) if spec.source else None
        layer = replace(spec.layer, model=source, mask=_load_mask(spec.mask, self.read, mesh))
        return replace(layer, swatch=find_wear(source or model).worn) if spec.finds_wear else layer


def load_texture(
    model: Model, spec: TextureSpec, loader: Loader, mesh: Mesh | None, has_source: bool
) -> Texture:
    """Build the `Texture` of `spec`: read its images, and compute any automatic layout.

    Unless the job `has_source`, the `model` is that of its look.
    """
    base, settings, read, own = spec.base, spec.settings, loader.read, loader.own_maps(spec, mesh)
    default_size = model.exemplar.full_size if settings.keep_photo else DEFAULT_SIZE
    image = read(base) if isinstance(base, Path) else None
    base_size = default_size if image is None else (image.shape[1], image.shape[0])
    controls = {name: _load_control(one, read) for name, one in spec.controls.items()}
    texture = replace(
        settings,
        base=base if isinstance(base, Swatch) else image,
        layers=[loader.layer(model, one, mesh) for one in spec.layers],
        size=spec.size or (own.size if own else base_size),
        over=own,
        steering=Steering(tint_color=spec.tint_color, **controls),
        mesh=mesh,
        density=settings.density if spec.mesh is None or mesh else None,
    )
    if isinstance(base, AutoSettings):
        texture = _laid_out(model, texture, base)
    if not spec.look:
        return texture
    look = loader.look(spec.look)
    if model.instant.id != look.model.instant.id:  # Its base is a swatch of another photo.
        look = replace(look, base=None, appearance=AS_IT_IS)
    if has_source and look.base is None and texture.over is None:
        look = replace(look, base=whole_photo(model))
    return look.on(texture)


def _laid_out(model: Model, texture: Texture, base: AutoSettings) -> Texture:
    found = find_subtextures(
        model,
        threshold=base.threshold,
        splits=base.splits,
        by_grain=base.by_grain,
        edition=texture.edition,
    )
    return auto_layout(found, texture, patch_size=base.patch_size, coverage=base.coverage)


def load_morph(model: Model, job: MorphJob, loader: Loader, mesh: Mesh | None) -> Morph:
    """Build the job's `Morph`, reading the images of its stops and its timing map."""
    stops = [load_texture(model, one, loader, mesh, job.model != one.look) for one in job.stops]
    return replace(job.settings, stops=stops, timing=_load_mask(job.timing, loader.read, mesh))

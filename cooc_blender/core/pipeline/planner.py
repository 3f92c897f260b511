"""From a `Texture` to a `Stack`: measuring its swatches, and blending them into layouts."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.limits import check_range
from ..base.noise import SeedMix, mix_seeds
from ..crisp.layers import crisp_coat, layer_cut
from ..crisp.pacing import even_pace
from ..exemplar.swatch import Swatch
from ..layout.calibration import calibration_steps
from ..layout.cells import Cells, SquareCells
from ..layout.layout import exemplar_layout, guide_layout, image_layout, swatch_layout, whole_layout
from ..layout.samples import Source, mean_relief, measured, measuring
from ..layout.stacking import Coat, LayerBlender, blend_guides, blend_pictures
from ..layout.surface_cells import cells_of
from ..layout.texture import Layer, Texture, check_engine, check_texture
from ..mesh.frozen_mask import FrozenMask, freeze
from ..mesh.masks import MeshMask, check_mesh_mask, shape_mask, with_paint
from ..mesh.surface import surface_of
from ..model.model import Model
from ..sheet.steering import CONTROLS
from ..stack.stack import Picture, Stack

T = TypeVar("T")

_TILING_CELLS = 2
"""The width in cells of the border of a kept photo that is resynthesised, so that it tiles."""


def plan_texture(model: Model, texture: Texture, planner: "Planner | None" = None) -> Stack:
    """Measure a texture's swatches, which renders samples at first, and then plan it."""
    for _ in measure_texture(model, texture):
        pass
    return (planner or Planner(model)).plan(texture)


def measure_texture(model: Model, texture: Texture) -> Iterator[None]:
    """Render the samples that planning needs and that are not yet known, yielding after each."""
    check_texture(texture)
    for source in (texture.base, *(layer.swatch for layer in texture.layers)):
        if isinstance(source, Swatch):
            yield from calibration_steps(model, source)
    for layer in texture.layers:
        if layer.crispness:
            yield from measuring(model, mean_relief, texture.base)
            yield from measuring(model, mean_relief, layer.swatch)
            yield from measuring(model, even_pace, texture.base, layer.swatch)


def texture_cells(model: Model, texture: Texture) -> Cells:
    """The cells of a texture's layout. For a mesh that may take seconds, the first time."""
    size = int(texture.size[0]), int(texture.size[1])
    if texture.mesh is None:
        return SquareCells(size, texture.tile)
    # An engine that cannot turn the texture has the charts turned for it.
    angle = texture.steering.angle
    if model.engine.capabilities.scales or not isinstance(angle, int | float):
        angle = 0
    check_range("angle", angle, *CONTROLS["angle"].limits)
    smooth = texture.rules.as_rendered and "normal" in model.maps
    return cells_of(surface_of(texture.mesh, size, texture.density, angle % 360.0, smooth))


class Planner:
    """Plans textures that have been measured. It renders nothing.

    After a stroke it blends only the cells that have changed. For that, a mask must come as the
    same `FrozenMask` for as long as it is the same.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._kept: dict[object, Any] = {}
        self._used: dict[object, Any] = {}
        self._pictures, self._guides = LayerBlender(blend_pictures), LayerBlender(blend_guides)

    def _keep(self, key: object, compute: Callable[[], T]) -> T:
        if key not in self._used:
            self._used[key] = self._kept[key] if key in self._kept else compute()
        return self._used[key]

    def plan(self, texture: Texture, seeds: SeedMix | None = None) -> Stack:
        """The stack to render. `seeds` replaces the texture's seed and travel."""
        model, cells = self.model, texture_cells(self.model, texture)
        seeds = seeds or mix_seeds(int(texture.seed), texture.travel)
        fields = cells.fields(texture.steering)
        check_engine(model.engine.capabilities, texture, fields)
        self._kept, self._used = self._used, {}
        coats, crisp = [], []
        for layer in texture.layers:
            mask = self._frozen(layer, texture)
            coverage = self._coverage(cells, mask, layer.crispness > 0)
            layout = self._layout(layer.swatch, texture, cells, seeds)
            if layer.crispness:
                coats.append(crisp_coat(layer, layout, coverage))
                crisp.append((layer, mask, coverage))
            else:
                weight = (np.float32(layer.opacity) * coverage).astype(np.float32)
                coats.append(Coat(layout, weight, weight))
        ground = self._layout(texture.base, texture, cells, seeds, True)
        layouts = self._pictures.blend(ground, coats)
        guides = self._guide_layouts(texture, cells, coats) or [None] * len(layouts)
        kept = _kept_cells(texture, cells, coats) if texture.keep_photo else None
        relief = measured(model, mean_relief, texture.base) if crisp else 0.0
        overlays = tuple(
            layer_cut(layer, Picture(model, layout, guide), texture, mask, coverage)
            for (layer, mask, coverage), layout, guide in zip(
                crisp, layouts[1:], guides[1:], strict=True
            )
        )
        return Stack(
            Picture(model, layouts[0], guides[0], kept, relief),
            cells.size, seeds, cells.tile, fields, cells.surface, overlays,
            texture.irregularity, int(texture.seed), texture.photo_shapes, texture.rules,
        )  # fmt: skip

    def _guide_layouts(self, texture: Texture, cells: Cells, coats: list[Coat]) -> list[Any]:
        """The layout of each picture's guide, if the model has photo detail.

        Edits, variation and seed travel are left out, so that cracks stay where they are while
        those change.
        """
        if self.model.detail != "photo":
            return []
        seeds = mix_seeds(int(texture.seed), 0)

        def plain(source: Source) -> Array:
            if not isinstance(source, Swatch):
                return self._layout(source, texture, cells, seeds)
            crop = Swatch(source.x, source.y, source.size, source.photo)
            key = "guide", repr(crop), cells, seeds
            return self._keep(key, lambda: guide_layout(self.model, crop, cells, seeds))

        layers = [
            coat._replace(layout=plain(layer.swatch), below=coat.below * (not layer.animated))
            for layer, coat in zip(texture.layers, coats, strict=True)
        ]
        return self._guides.blend(plain(texture.base), layers)

    def _layout(
        self,
        source: Source,
        texture: Texture,
        cells: Cells,
        seeds: SeedMix,
        base: bool = False,
    ) -> Array:
        model, variation = self.model, texture.variation
        if base and texture.keep_photo:
            return self._keep(("kept", cells, seeds), lambda: exemplar_layout(model, cells, seeds))
        if source is None:
            return self._keep(("whole", cells, seeds), lambda: whole_layout(model, cells, seeds))
        if isinstance(source, Swatch):
            widely = texture.rules.vary_patches and model.detail is None
            key = repr(source), cells, seeds, variation, widely
            return self._keep(
                key, lambda: swatch_layout(model, source, cells, seeds, variation, widely=widely)
            )
        size = int(texture.size[0]), int(texture.size[1])
        return cells.from_image(image_layout(model, source, size))

    def _frozen(self, layer: Layer, texture: Texture) -> FrozenMask | None:
        mask = layer.mask
        if not isinstance(mask, MeshMask):
            return None if mask is None else freeze(mask)
        mesh, size = (
            check_mesh_mask(mask, texture.mesh),
            (int(texture.size[0]), int(texture.size[1])),
        )
        key = mesh, size, mask.amount, mask.softness, mask.invert, mask.field_key
        shape = self._keep(key, lambda: FrozenMask(shape_mask(mesh, mask, size)))
        if mask.paint is None:
            return shape
        paint = freeze(mask.paint)
        return self._keep((shape, paint), lambda: with_paint(shape, paint))

    def _coverage(self, cells: Cells, mask: FrozenMask | None, crisp: bool) -> Array:
        if mask is None:
            return np.ones(cells.shape, np.float32)
        return self._keep(
            (cells, mask, crisp), lambda: cells.coverage(mask.coarse if crisp else mask.exact)
        )


def _kept_cells(texture: Texture, cells: Cells, coats: list[Coat]) -> Array:
    """The cells in which a kept photo's own pixels stay."""
    kept = np.ones(cells.shape, bool)
    for layer, coat in zip(texture.layers, coats, strict=True):
        weight = coat.weight * np.float32(1 - layer.crispness)
        # Weights lie at the cells' corners, so a cell is judged by two opposite ones.
        corners = np.pad(weight, (0, 1), "wrap" if texture.tile else "edge")
        kept &= weight + corners[1:, 1:] < 0.25
    if texture.tile:
        for edges in (kept, kept.T):
            edges[:_TILING_CELLS] = edges[-_TILING_CELLS:] = False
    return kept

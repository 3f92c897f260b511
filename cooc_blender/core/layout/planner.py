"""From a `Texture` to a `Plan`: blending the base and the layers into layouts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.limits import check_range
from ..base.noise import SeedMix, mix_seeds
from ..exemplar.swatch import Swatch
from ..mesh.frozen_mask import FrozenMask, freeze
from ..mesh.masks import MeshMask, check_mesh_mask, shape_mask, with_paint
from ..mesh.surface import surface_of
from ..model.model import Model
from ..plan.cuts import Cut, Stroke
from ..plan.plan import Guide, Plan
from ..plan.steering import CONTROLS
from .cells import Cells, SquareCells
from .layout import exemplar_layout, guide_layout, image_layout, swatch_layout, whole_layout
from .pacing import even_pace, relief_level
from .stacking import LayerBlender, Paint, blend_guides, blend_pictures
from .surface_cells import cells_of
from .texture import Layer, Texture, check_engine, check_texture

T = TypeVar("T")

_TILING_CELLS = 2
"""The width in cells of the border of a kept photo that is resynthesised, so that it tiles."""
_STEPS = 16
"""A crisp layer is blended in this many steps, so a stroke changes fewer cells, a thin one none."""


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
    return cells_of(surface_of(texture.mesh, size, texture.density, angle % 360.0))


class Planner:
    """Plans textures of one model, and keeps what it can from each for the next.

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

    def plan(self, texture: Texture, seeds: SeedMix | None = None) -> Plan:
        """The plan for an engine to render. `seeds` replaces the texture's seed and travel."""
        check_texture(texture)
        cells = texture_cells(self.model, texture)
        seeds = seeds or mix_seeds(int(texture.seed), texture.travel)
        fields = cells.fields(texture.steering)
        check_engine(self.model.engine.capabilities, texture, fields)
        self._kept, self._used = self._used, {}
        paints, strokes = [], []
        for layer in texture.layers:
            mask, weight = self._frozen(layer, texture), np.full(cells.shape, layer.opacity, "f4")
            coverage = self._coverage(cells, mask, layer.crispness > 0)
            layout = self._layout(layer.swatch, texture, cells, seeds)
            weight *= np.round(coverage * _STEPS) / _STEPS if layer.crispness else coverage
            paints.append(Paint(layout, weight, layer.crispness))
            if layer.crispness:
                strokes.append((layer, Stroke(mask, coverage, np.array(layer.opacity, "f4"))))
        base = self._layout(texture.base, texture, cells, seeds, True)
        bottom, *others = self._pictures.blend(base, paints)
        unguided: list[Array | None] = [None] * (len(others) + 1)
        guide, *cut_guides = self._guide_layouts(texture, cells, paints) or unguided
        cuts = tuple(
            Cut(
                layout,
                (stroke,),
                layer.crispness,
                layer.lift,
                relief_level(self.model, layer.swatch),
                self._pace(texture, layer),
                cut_guide,
            )
            for layout, cut_guide, (layer, stroke) in zip(others, cut_guides, strokes, strict=True)
        )
        kept = _kept_cells(texture, cells, paints) if texture.keep_photo else None
        return replace(
            cells.plan(bottom, seeds, fields, texture.irregularity),
            kept=kept,
            cuts=cuts,
            level=relief_level(self.model, texture.base) if cuts else 0.0,
            guide=None if guide is None else Guide(guide, int(texture.seed), texture.photo_shapes),
            vary_patches=texture.vary_patches,
        )

    def _guide_layouts(self, texture: Texture, cells: Cells, paints: list[Paint]) -> list[Array]:
        """The layout of each picture's guide, if the model has photo detail.

        Edits, variation and seed travel are left out, so that cracks stay where they are while
        those change.
        """
        if self.model.detail != "photo":
            return []
        seeds = mix_seeds(int(texture.seed), 0)

        def plain(source: Swatch | Array | None) -> Array:
            if not isinstance(source, Swatch):
                return self._layout(source, texture, cells, seeds)
            crop = Swatch(source.x, source.y, source.size, source.photo)
            key = "guide", repr(crop), cells, seeds
            return self._keep(key, lambda: guide_layout(self.model, crop, cells, seeds))

        layers = [
            Paint(plain(layer.swatch), paint.weight * (not layer.animated), layer.crispness)
            for layer, paint in zip(texture.layers, paints, strict=True)
        ]
        return self._guides.blend(plain(texture.base), layers)

    def _layout(
        self,
        source: Swatch | Array | None,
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
            widely = texture.vary_patches and model.detail is None
            key = repr(source), cells, seeds, variation, widely
            return self._keep(
                key, lambda: swatch_layout(model, source, cells, seeds, variation, widely=widely)
            )
        size = int(texture.size[0]), int(texture.size[1])
        return cells.from_image(image_layout(model, source, size))

    def _pace(self, texture: Texture, layer: Layer) -> Array:
        ground = texture.base if isinstance(texture.base, Swatch) else None
        key = "pace", repr(ground), repr(layer.swatch)
        return self._keep(key, lambda: even_pace(self.model, ground, layer.swatch))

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


def _kept_cells(texture: Texture, cells: Cells, paints: list[Paint]) -> Array:
    """The cells in which a kept photo's own pixels stay."""
    kept = np.ones(cells.shape, bool)
    for paint in paints:
        weight = paint.weight * np.float32(1 - paint.crispness)
        # Weights lie at the cells' corners, so a cell is judged by two opposite ones.
        corners = np.pad(weight, (0, 1), "wrap" if texture.tile else "edge")
        kept &= weight + corners[1:, 1:] < 0.25
    if texture.tile:
        for edges in (kept, kept.T):
            edges[:_TILING_CELLS] = edges[-_TILING_CELLS:] = False
    return kept


def plan_texture(model: Model, texture: Texture, seeds: SeedMix | None = None) -> Plan:
    """Plan one texture. Matrices are blended, never pixels."""
    return Planner(model).plan(texture, seeds)

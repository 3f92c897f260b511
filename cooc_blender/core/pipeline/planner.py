"""From a `Texture` to a `Stack`: measuring its swatches, and blending them into layouts."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array
from ..base.limits import check_range
from ..base.noise import SeedMix, mix_seeds
from ..base.parallel import parallel_map
from ..crisp.layers import crisp_coat, fringe_cut, layer_cut
from ..crisp.pacing import even_pace
from ..engines.effects import COLOR_FILTERS
from ..exemplar.swatch import Swatch
from ..grow.modes import clean_of, layer_grows
from ..grow.recipe import recipe_steps
from ..layout.calibration import calibration_steps
from ..layout.cells import Cells, SquareCells
from ..layout.samples import mean_relief, measured, measuring
from ..layout.sources import SourceLayouts
from ..layout.stacking import Coat, LayerBlender, blend_guides, blend_pictures
from ..layout.surface_cells import cells_of, surface_fields
from ..layout.texture import Layer, Texture, check_engine, check_texture
from ..mesh.frozen_mask import FrozenMask, freeze
from ..mesh.masks import MeshMask, check_mesh_mask, frozen_field, shape_mask, with_paint
from ..mesh.surface import Surface, surface_of
from ..model.model import Model
from ..sheet.steering import CONTROLS, steering_fields
from ..stack.growth import Amount
from ..stack.picture import Paper, Picture
from ..stack.plate import Plate
from ..stack.stack import Overlay, Stack
from .plates import Plates

_TILING_CELLS = 2
"""The width in cells of the border of a kept photo that is resynthesised, so that it tiles."""


def plan_texture(model: Model, texture: Texture, planner: "Planner | None" = None) -> Stack:
    """Measure a texture's swatches, which renders samples at first, and then plan it."""

    def measure() -> None:
        for _ in measure_texture(model, texture):
            pass

    def prepare_mesh() -> None:  # The mesh keeps all this.
        _surface(model, texture)
        for mask in (layer.mask for layer in texture.layers):
            if isinstance(mask, MeshMask):
                frozen_field(check_mesh_mask(mask, texture.mesh), mask, texture.pixels)

    check_texture(texture)
    parallel_map(lambda work: work(), [measure, prepare_mesh] if texture.mesh else [measure])
    return (planner or Planner(model)).plan(texture)


def measure_texture(model: Model, texture: Texture) -> Iterator[None]:
    """Render the samples that planning needs and that are not yet known, yielding after each."""
    check_texture(texture)
    growing = [layer for layer in texture.layers if layer_grows(model, texture, layer)]
    swatches = [*(layer.swatch for layer in texture.layers), *(layer.clean for layer in growing)]
    for source in (texture.base, *swatches):
        if isinstance(source, Swatch):
            yield from calibration_steps(model, source)
    for layer in growing:
        yield from recipe_steps(model, texture.rules, clean_of(texture, layer), layer.swatch)
    for layer in texture.layers:
        if _is_cut(texture, layer):
            yield from measuring(model, mean_relief, texture.base)
            yield from measuring(model, mean_relief, layer.swatch)
            yield from measuring(model, even_pace, texture.base, layer.swatch)


def _is_cut(texture: Texture, layer: Layer) -> bool:
    return bool(layer.crispness) and not texture.rules.grows


def _surface(model: Model, texture: Texture) -> Surface | None:
    if texture.mesh is None:
        return None
    # An engine that cannot turn the texture has the charts turned for it.
    angle = texture.steering.angle
    if model.engine.capabilities.scales or not isinstance(angle, int | float):
        angle = 0
    check_range("angle", angle, *CONTROLS["angle"].limits)
    smooth = texture.rules.as_rendered and "normal" in model.maps
    return surface_of(texture.mesh, texture.pixels, texture.density, angle % 360.0, smooth)


def texture_cells(model: Model, texture: Texture) -> Cells:
    """The cells of a texture's layout. For a mesh that may take seconds, the first time."""
    surface = _surface(model, texture)
    return cells_of(surface) if surface else SquareCells(texture.sheet_size, texture.tile)


class Planner:
    """Plans textures that have been measured. It renders nothing.

    After a stroke it blends only the cells that have changed. For that, a mask must come as the
    same `FrozenMask` for as long as it is the same. `plates` are those of its last plan.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._sources = model, SourceLayouts(model)
        self.plates: Plates | None = None
        self._pictures, self._guides = LayerBlender(blend_pictures), LayerBlender(blend_guides)

    def plan(self, texture: Texture, seeds: SeedMix | None = None) -> Stack:
        """The stack to render. A stop of a morph comes with `seeds`, and its base gets a layout."""
        model, rules, surface = self.model, texture.rules, _surface(self.model, texture)
        growing = {one for one in texture.layers if layer_grows(model, texture, one)}
        blended = [one for one in texture.layers if one not in growing]
        plain = not (seeds or texture.keep_photo or isinstance(texture.base, np.ndarray))
        seeds = seeds or mix_seeds(int(texture.seed), texture.travel)
        self._sources.begin(rules, seeds, int(texture.seed), texture.variation)
        if surface:
            fields = surface_fields(surface, texture.steering)
        else:
            fields = steering_fields(texture.steering, texture.sheet_size, texture.tile)
        check_engine(model.engine.capabilities, texture, fields)
        even = all(field.shape[:2] == (1, 1) for field in fields.values())
        colors = {name: fields[name] for name in COLOR_FILTERS if rules.grows and name in fields}
        # A surface's atlas takes time, and a plain base with Grow layers needs none.
        needs_cells = not (surface and rules.grows and plain and even and not blended)
        cells = texture_cells(model, texture) if needs_cells else None
        paper = Paper(
            cells.size if cells else (0, 0), seeds, bool(cells and cells.tile),
            {name: field for name, field in fields.items() if name not in colors},
            surface.atlas if surface and cells else None,
            texture.irregularity, int(texture.seed), texture.photo_shapes, rules,
        )  # fmt: skip
        self.plates = plates = Plates(self._sources, paper, surface) if rules.grows else None
        base: Picture | Plate
        if plates and plain and (plates.shared if surface else not blended):
            assert not isinstance(texture.base, np.ndarray)
            base, overlays = plates.of(texture.base), self._over_plate(texture, blended, cells)
        else:
            assert cells
            base, overlays = self._ground(texture, blended, cells)
        growths = tuple(
            plates.growth(texture, layer, self.amount(texture, index, growing))
            for index, layer in enumerate(texture.layers)
            if plates and layer in growing
        )
        return Stack(base, paper, surface, overlays, growths, colors, texture.pixels)

    def amount(self, texture: Texture, index: int, growing: set[Layer]) -> Amount:
        """How far a layer has come. Those above it that are not `growing` wind it back."""
        layer, mask = texture.layers[index], texture.layers[index].mask
        opacity, weight = float(layer.opacity), np.array(1, np.float32)
        for above in texture.layers[index + 1 :]:
            if above not in growing:
                weight = weight * (
                    1 - self._weight(texture, above, texture_cells(self.model, texture))
                )
        if not isinstance(mask, MeshMask):
            return Amount(opacity, weight, None if mask is None else freeze(mask))
        field = frozen_field(check_mesh_mask(mask, texture.mesh), mask, texture.pixels)
        return Amount(
            opacity,
            weight,
            None if mask.paint is None else freeze(mask.paint),
            field,
            mask.threshold,
        )

    def _over_plate(
        self, texture: Texture, layers: list[Layer], cells: Cells | None
    ) -> tuple[Overlay, ...]:
        """The picture of a surface's Blend layers, which is made only where they are painted."""
        if not (layers and cells):
            return ()
        weights = [self._weight(texture, layer, cells) for layer in layers]
        return (fringe_cut(self._ground(texture, layers, cells)[0], np.sum(weights, axis=0)),)

    def _ground(
        self, texture: Texture, layers: list[Layer], cells: Cells
    ) -> tuple[Picture, tuple[Overlay, ...]]:
        """The picture of the base with the soft `layers` blended in, and the cuts of the others."""
        model, sources, coats, crisp = self.model, self._sources, [], []
        for layer in layers:
            layout = sources.layout(layer.swatch, cells)
            if _is_cut(texture, layer):
                mask = self._frozen(layer, texture)
                coverage = self._coverage(cells, mask, True)
                coats.append(crisp_coat(layer, layout, coverage))
                crisp.append((layer, mask, coverage))
            else:
                weight = self._weight(texture, layer, cells)
                coats.append(Coat(layout, weight, weight))
        ground = sources.photo(cells) if texture.keep_photo else sources.layout(texture.base, cells)
        layouts = self._pictures.blend(ground, coats)
        guides: list[Array] | list[None] = [None] * len(layouts)
        if model.detail == "photo":
            shapes = [
                coat._replace(
                    layout=sources.guide(layer.swatch, cells),
                    below=coat.below * (not layer.animated),
                )
                for layer, coat in zip(layers, coats, strict=True)
            ]
            guides = self._guides.blend(sources.guide(texture.base, cells), shapes)
        kept = _kept_cells(texture, layers, cells, coats) if texture.keep_photo else None
        relief = measured(model, mean_relief, texture.base) if crisp else 0.0
        return Picture(model, layouts[0], guides[0], kept, relief), tuple(
            layer_cut(layer, Picture(model, layout, guide), texture, mask, coverage)
            for (layer, mask, coverage), layout, guide in zip(
                crisp, layouts[1:], guides[1:], strict=True
            )
        )

    def _weight(self, texture: Texture, layer: Layer, cells: Cells) -> Array:
        """A soft layer's share of each cell."""
        coverage = self._coverage(cells, self._frozen(layer, texture), False)
        return (np.float32(layer.opacity) * coverage).astype(np.float32)

    def _frozen(self, layer: Layer, texture: Texture) -> FrozenMask | None:
        mask, keep, size = layer.mask, self._sources.keep, texture.pixels
        if not isinstance(mask, MeshMask):
            return None if mask is None else freeze(mask)
        mesh = check_mesh_mask(mask, texture.mesh)
        key = mesh, size, mask.threshold, mask.field_key
        shape = keep(key, lambda: FrozenMask(shape_mask(mesh, mask, size)))
        if mask.paint is None:
            return shape
        paint = freeze(mask.paint)
        return keep((shape, paint), lambda: with_paint(shape, paint))

    def _coverage(self, cells: Cells, mask: FrozenMask | None, crisp: bool) -> Array:
        if mask is None:
            return np.ones(cells.shape, np.float32)
        return self._sources.keep(
            (cells, mask, crisp), lambda: cells.coverage(mask.coarse if crisp else mask.exact)
        )


def _kept_cells(texture: Texture, layers: list[Layer], cells: Cells, coats: list[Coat]) -> Array:
    """The cells in which a kept photo's own pixels stay."""
    kept = np.ones(cells.shape, bool)
    for layer, coat in zip(layers, coats, strict=True):
        weight = coat.weight * np.float32(1 - layer.crispness * _is_cut(texture, layer))
        # Weights lie at the cells' corners, so a cell is judged by two opposite ones.
        corners = np.pad(weight, (0, 1), "wrap" if texture.tile else "edge")
        kept &= weight + corners[1:, 1:] < 0.25
    if texture.tile:
        for edges in (kept, kept.T):
            edges[:_TILING_CELLS] = edges[-_TILING_CELLS:] = False
    return kept

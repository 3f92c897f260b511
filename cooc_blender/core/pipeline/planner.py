"""From a `Texture` to a `Stack`: measuring its swatches, and planning its base and its growths.

The two call each other, since streaks that run from chips are measured on the planned layers below.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.noise import SeedMix, mix_seeds
from ..base.parallel import parallel_map
from ..base.steps import finished
from ..crisp.pacing import even_pace
from ..exemplar.swatch import Swatch
from ..grow.modes import clean_of, is_in_ground, is_native, layer_mode
from ..grow.recipe import Passage, find_recipe, recipe_steps
from ..layout.calibration import calibration_steps
from ..layout.cells import Cells
from ..layout.samples import mean_relief, measuring
from ..layout.sources import SourceLayouts
from ..layout.stacking import Coat, blend_guides, blend_pictures
from ..layout.texture import Layer, Texture, check_engine, check_texture
from ..mesh.fields import frozen_field
from ..mesh.frozen_mask import freeze
from ..mesh.masks import MeshMask
from ..model.model import Model
from ..stack.formula import Habit, Span
from ..stack.growth import Amount, Blend, Growth, Shape
from ..stack.picture import Picture
from ..stack.plate import Plate
from ..stack.stack import Overlay, Stack
from .backing import Backing
from .drift import drift_of
from .grading import dressing_of, layer_grade
from .ground_planner import GroundPlanner, is_cut
from .masking import prepare_masks, settling, subject_of
from .plates import Plates

TOO_ALIKE = (
    "Its clean and its worn swatch cannot be told apart by colour, so nothing shows through. "
    "Choose two that differ more."
)

_KEPT_PLANNERS = 4
_STAINING, _SETTLING = Habit(-0.7, 0.6), Habit(-0.8)
"""The habits of a stain, and of a Grow layer from another photo that names no clean swatch."""
_MATTED, _FADING = Span(0, 0.2, 1), Span(0, 1, 1)
"""How a see-through Blend layer sets in: with a matte, and without."""


def plan_texture(
    model: Model, texture: Texture, planner: "Planner | None" = None, layer_masks: bool = False
) -> Stack:
    """Measure a texture's swatches, which renders samples at first, and then plan it."""

    def measure() -> None:
        finished(measure_texture(model, texture))

    def prepare_mesh() -> None:  # The mesh keeps all this.
        if Backing(model, texture).surface:
            prepare_masks(texture)

    check_texture(texture)
    texture = replace(texture, edition=max(texture.edition, model.edition, 3 * layer_masks))
    parallel_map(lambda work: work(), [measure, prepare_mesh] if texture.mesh else [measure])
    return (planner or Planner(model)).plan(texture, layer_masks=layer_masks)


def passage_of(model: Model, texture: Texture, layer: Layer) -> Passage:
    """A growth's way from its clean swatch to its own, which decides its recipe."""
    clean, mode = clean_of(model, texture, layer), layer_mode(model, texture, layer)
    return Passage(layer.model or model, texture.rules, clean, layer.swatch, mode)


def is_opaque(model: Model, texture: Texture, layer: Layer) -> bool:
    """Whether a layer that should be see-through is not, since its swatches are too much alike.

    That is known once it has been measured.
    """
    if is_native(model, texture, layer) or not layer.see_through:
        return False
    passage = passage_of(model, texture, layer)
    recipe = find_recipe(passage)
    return bool(
        recipe and not recipe.staging.matte and (layer.clean or passage.clean != passage.worn)
    )


def measure_texture(model: Model, texture: Texture) -> Iterator[None]:
    """Render the samples that planning needs and that are not yet known, yielding after each."""
    check_texture(texture)
    if isinstance(texture.base, Swatch):
        yield from calibration_steps(model, texture.base)
    for layer in texture.layers:
        yield from calibration_steps(layer.model or model, layer.swatch)
        if not is_in_ground(model, texture, layer):
            passage = passage_of(model, texture, layer)
            yield from calibration_steps(passage.model, passage.clean) if passage.clean else ()
            yield from recipe_steps(passage)
        elif is_cut(texture, layer):
            yield from measuring(model, mean_relief, texture.base)
            yield from measuring(model, mean_relief, layer.swatch)
            yield from measuring(model, even_pace, texture.base, layer.swatch)
    yield from _settling(model, texture)


def _settling(model: Model, texture: Texture) -> Generator[None, None, Texture]:
    def plan(lower: Texture) -> Stack:
        assert lower.mesh
        key = model, len(lower.layers)
        planner = lower.mesh.cache.get("planner", key, lambda: Planner(model), _KEPT_PLANNERS)
        return planner.plan(lower, layer_masks=True)

    return settling(texture, plan)


def texture_cells(model: Model, texture: Texture) -> Cells:
    """The cells of a texture's layout. For a mesh that may take seconds, the first time."""
    return Backing(model, texture, texture.appearance).cells


class Planner:
    """Plans textures that have been measured. It renders nothing.

    After a stroke it blends only the cells that have changed. For that, a mask must come as the
    same `FrozenMask` for as long as it is the same.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._sources = model, SourceLayouts(model)
        self._others: dict[Model, SourceLayouts] = {}
        self._ground = GroundPlanner(self._sources)

    def _begin(self, texture: Texture, seeds: SeedMix) -> None:
        models = {layer.model for layer in texture.layers if layer.model} - {self.model}
        self._others = {one: self._others.get(one) or SourceLayouts(one) for one in models}
        for sources in (self._sources, *self._others.values()):
            sources.begin(texture.rules, seeds, int(texture.seed), texture.variation)

    def _sources_of(self, layer: Layer) -> SourceLayouts:
        return self._others.get(layer.model or self.model, self._sources)

    def settled(self, texture: Texture) -> Texture:
        """A texture that has been measured, as it is planned: see `settling`."""
        return finished(_settling(self.model, texture))

    def base_plates(self, texture: Texture) -> Plates:
        """The plates of the base's source, in the texture that it has last planned."""
        return Plates(self._sources, Backing(self.model, texture), texture.appearance)

    def plan(
        self,
        texture: Texture,
        layer_masks: bool = False,
        seeds: SeedMix | None = None,
        turning: bool = False,
        with_cells: bool = False,
    ) -> Stack:
        """The stack to render. The last three arguments are for the stops of a morph.

        A base that is `turning` gets a layout. `with_cells` lets the layers be weighted by cell.
        """
        texture = self.settled(texture)
        model, rules, usual = self.model, texture.rules, Backing(self.model, texture)
        blended = [one for one in texture.layers if is_in_ground(model, texture, one)]
        plain = not (turning or texture.keep_photo or isinstance(texture.base, np.ndarray))
        seeds = seeds or mix_seeds(int(texture.seed), texture.travel)
        self._begin(texture, seeds)
        # A surface's atlas takes time, and a plain base with growths needs none.
        even = all(field.shape[:2] == (1, 1) for field in usual.fields.values())
        needs_cells = with_cells or not (rules.grows and plain and even and not blended)
        moved = needs_cells and texture.appearance.moves
        backing = replace(usual, appearance=texture.appearance) if moved else usual
        base: Picture | Plate | None = None
        overlays: tuple[Overlay, ...] = ()
        if texture.has_base:
            check_engine(model.engine.capabilities, texture, backing.fields)
            if rules.grows and plain and (usual.is_even if usual.surface else not blended):
                assert not isinstance(texture.base, np.ndarray)
                base = self.base_plates(texture).of(texture.base)
                overlays = self._ground.over_plate(
                    texture, blended, backing.cells if blended else None
                )
            else:
                base, overlays = self._ground.pictures(texture, blended, backing.cells)
        apart = [index for index, one in enumerate(texture.layers) if one not in blended]
        layers = [
            apart.index(index) if index in apart else self._share(texture, index)
            for index in range(len(texture.layers) * layer_masks)
        ]
        return Stack(
            base, backing.paper(seeds, needs_cells), backing.surface, overlays,
            tuple(self._growth(texture, index, usual) for index in apart), backing.colors,
            texture.pixels, texture.own, dressing_of(model, texture), tuple(layers),
            drift_of(model, texture, usual.surface.density if usual.surface else None),
        )  # fmt: skip

    def _growth(self, texture: Texture, index: int, usual: Backing) -> Growth:
        model, layer = self.model, texture.layers[index]
        passage = passage_of(model, texture, layer)
        if (recipe := find_recipe(passage)) is None:
            raise LookupError("A layer must be measured before planning.")
        plates = Plates(self._sources_of(layer), usual, layer.appearance)
        plate = plates.between((passage.clean, passage.worn), recipe.shares, recipe.staging)
        growth = Growth(
            plate, recipe.spans, (self.amount(texture, index),),
            *layer_grade(model, texture, layer, recipe), Habit(), recipe.step,
        )  # fmt: skip
        if passage.mode == "blend":
            blend = Blend(self._blend(texture, layer, passage), recipe.staging.matte)
            return replace(growth, spans=(_MATTED if blend.matte else _FADING,), blend=blend)
        settles = not (layer.clean and layer.see_through) and not is_native(model, texture, layer)
        habit = _STAINING if passage.mode == "stain" else _SETTLING if settles else Habit()
        return replace(growth, habit=habit, lift=layer.lift, prefer=layer.prefer)

    def _blend(self, texture: Texture, layer: Layer, passage: Passage) -> Stack:
        """The picture whose matrices pass from a layer's clean swatch to its own, by its mask."""
        backing = Backing(self.model, texture, layer.appearance, layer.model)
        sources = self._sources_of(layer)
        cells, swatches = backing.cells, (passage.clean, passage.worn)
        check_engine(passage.model.engine.capabilities, Texture(), backing.fields)
        weight = self._ground.weight(texture, layer, cells)
        clean, worn = (sources.layout(one, cells) for one in swatches)
        (layout,), guide = blend_pictures(clean, [Coat(worn, weight, weight)]), None
        if passage.model.detail == "photo":
            clean, worn = (sources.guide(one, cells) for one in swatches)
            (guide,) = blend_guides(clean, [Coat(worn, weight, weight * (not layer.animated))])
        sourcing = sources.sourcing(passage.worn, cells)
        picture = Picture(passage.model, layout, guide, sourcing=sourcing)
        paper = backing.paper(sources.seeds)
        return Stack(picture, paper, backing.surface, shown_at=texture.pixels)

    def _left_by_blends(self, texture: Texture, index: int) -> Array:
        """The share of a layer that the Blend layers above it leave: by cell, or else just 1."""
        weight = np.array(1, np.float32)
        for above in texture.layers[index + 1 :]:
            if is_in_ground(self.model, texture, above):
                cells = texture_cells(self.model, texture)
                weight = weight * (1 - self._ground.weight(texture, above, cells))
        return weight

    def _share(self, texture: Texture, index: int) -> Array:
        """The share of each cell's matrix that is a layer's."""
        weight = self._ground.weight(
            texture, texture.layers[index], texture_cells(self.model, texture)
        )
        return weight * self._left_by_blends(texture, index)

    def amount(self, texture: Texture, index: int, wound_back: bool = True) -> Amount:
        """How far a layer has come. If `wound_back`, that is less under the ground's layers."""
        layer, mask = texture.layers[index], texture.layers[index].mask
        weight = self._left_by_blends(texture, index) if wound_back else np.array(1, np.float32)
        if not isinstance(mask, MeshMask):
            return Amount(float(layer.opacity), weight, None if mask is None else freeze(mask))
        subject = subject_of(texture, mask)
        paint = None if mask.paint is None else freeze(mask.paint)
        shapes = (
            Shape(frozen_field(subject, one), one.threshold, one.operation) for one in mask.chain
        )
        return Amount(float(layer.opacity), weight, paint, tuple(shapes))

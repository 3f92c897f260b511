"""The tests of section 4.2 of Darzi et al., on crops that training never saw."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.filters import box_weights
from cooc_blender.core.exemplar.statistics import (
    CROP,
    matrix_distance,
    measure,
    measure_layout,
    measure_patches,
)
from cooc_blender.core.exemplar.swatch import Swatch, crop_box
from cooc_blender.core.layout.edits import swatch_matrix
from cooc_blender.core.layout.suggest import suggest_swatches
from cooc_blender.core.layout.texture import Texture
from cooc_blender.core.model.model import Model
from cooc_blender.core.pipeline.morph import Morph
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.render.render import render
from cooc_blender.core.stack.stack import layout_stack

from ..sampling import crop_corners
from .measures import band_contrasts, best_match, correlation, fine_detail

_SEEDS = 5
_ROUNDS = 10
_STEPS = 7
_SEARCH_STRIDE = 8


@dataclass(frozen=True)
class Result:
    """The outcome of one experiment: its figures by name, and a table of pictures."""

    figures: dict[str, float | list[float]]
    headings: list[str]
    rows: list[list[Array]]
    """Rows of sRGB pictures (h, w, 3) in 0..1, with one picture under each heading."""


class Experiments:
    """The experiments on one model. They all use the same test crops and samples of those."""

    def __init__(self, model: Model, held_out: tuple[Box, ...]) -> None:
        self.model, self.held_out = model, held_out
        # A small photo has no pixels to spare, so it is tested on crops that it trained on.
        self.boxes = held_out or tuple(
            crop_box(model.exemplar, swatch) for swatch in suggest_swatches(model)
        )
        self.crops = [model.exemplar.color[box.slices] for box in self.boxes]
        self.samples = [[self._sample(box, seed) for seed in range(_SEEDS)] for box in self.boxes]

    def _sample(self, box: Box, seed: int) -> Array:
        """Generate the part `box` of the exemplar's own layout, as sRGB (h, w, 3)."""
        stack = layout_stack(self.model, self.model.layout, self.model.exemplar.size, seed, False)
        return render(stack, box)["color"]

    def _matrix(self, image: Array) -> Array:
        return measure(image, self.model.palette)

    def fidelity(self) -> Result:
        """Measure whether samples have their crop's matrix, and its contrast at each scale.

        The relative error is the matrix error divided by that of a random cell of the photo.
        """
        pairs = [
            (crop, one) for crop, row in zip(self.crops, self.samples, strict=True) for one in row
        ]
        error = np.mean([matrix_distance(self._matrix(a), self._matrix(b)) for a, b in pairs])
        cells = self.model.layout.reshape(-1, *self.model.layout.shape[2:])
        chance_error = np.mean([matrix_distance(self._matrix(crop), cells) for crop in self.crops])
        contrast = np.mean([band_contrasts(b) / band_contrasts(a) for a, b in pairs], axis=0)
        return Result(
            {
                "matrix_error": float(error),
                "relative_error": float(error / (chance_error + 1e-6)),
                "contrast_fine_to_coarse": contrast.tolist(),
            },
            ["Photo", "Generated"],
            [[crop, row[0]] for crop, row in zip(self.crops, self.samples, strict=True)],
        )

    def diversity(self) -> Result:
        """Measure how strongly the fine detail of different seeds correlates. Lower is better."""
        details = [[fine_detail(one) for one in row] for row in self.samples]
        similarity = np.mean([correlation(*two) for row in details for two in combinations(row, 2)])
        headings = [f"Seed {seed}" for seed in range(_SEEDS)]
        return Result({"seed_similarity": float(similarity)}, headings, self.samples)

    def novelty(self) -> Result:
        """Test for copying: find each sample's nearest training crops, in RGB and by matrix."""
        exemplar, stride = self.model.exemplar, _SEARCH_STRIDE
        allowed = crop_corners(exemplar, self.held_out)[::stride, ::stride]
        corners = np.argwhere(allowed) * stride
        rows, columns = (
            box_weights(np.arange(count) * stride + CROP / 2, CROP, side)
            for count, side in zip(allowed.shape, exemplar.valid.shape, strict=True)
        )
        palette = self.model.palette
        matrices = measure_patches(exemplar.color, palette, rows, columns, exemplar.valid)[allowed]
        detail = fine_detail(exemplar.color)

        def crop_at(index: int) -> Array:
            y, x = corners[index]
            return exemplar.color[y : y + CROP, x : x + CROP]

        pictures, rgb_distances, matrix_distances, matches = [], [], [], []
        for sample, *_ in self.samples:
            # Every fourth pixel shortlists the crops; all pixels then decide.
            coarse_distances = [
                np.abs(crop_at(i)[::4, ::4] - sample[::4, ::4]).sum() for i in range(len(corners))
            ]
            rgb = sorted(
                (np.abs(crop_at(i) - sample).mean(), i) for i in np.argsort(coarse_distances)[:50]
            )
            distances = matrix_distance(matrices, self._matrix(sample))
            pictures.append([sample, crop_at(rgb[0][1]), crop_at(int(distances.argmin()))])
            rgb_distances.append(rgb[0][0])
            matrix_distances.append(distances.min())
            matches.append(best_match(fine_detail(sample)[32:96, 32:96], detail))
        figures: dict[str, float | list[float]] = {
            "nearest_rgb_distance": float(np.mean(rgb_distances)),
            "nearest_matrix_distance": float(np.mean(matrix_distances)),
            "closest_copy": max(matches),
        }
        return Result(
            figures, ["Generated", "Nearest in RGB", "Nearest in co-occurrence"], pictures
        )

    def stability(self) -> Result:
        """Feed each output's layout back in, with the same noise, and see if the error grows."""
        errors, distance_from_start, pictures = np.zeros(_ROUNDS), 0.0, []
        runs = [(crop, seed) for crop in self.crops for seed in range(_SEEDS)]
        for crop, seed in runs:
            layout = first = measure_layout(crop, self.model.palette)
            images = [crop]
            for index in range(_ROUNDS):
                stack = layout_stack(self.model, layout, (CROP, CROP), seed, tile=False)
                images.append(render(stack)["color"])
                layout = measure_layout(images[-1], self.model.palette)
                errors[index] += matrix_distance(layout, stack.pictures[0].layout).mean() / len(
                    runs
                )
            distance_from_start += float(matrix_distance(layout, first).mean()) / len(runs)
            if seed == 0:
                pictures.append([images[index] for index in (0, 1, 2, 4, 7, 10)])
        return Result(
            {
                "error_by_round": errors.tolist(),
                "drift": float(np.abs(errors / max(errors[0], 1e-9) - 1).max()),
                "growth": float(errors.max() / max(errors[0], 1e-9) - 1),
                "distance_from_start": distance_from_start,
            },
            ["Photo", *(f"Round {index}" for index in (1, 2, 4, 7, 10))],
            pictures,
        )

    def interpolation(self) -> Result:
        """Morph between the two most different crops, and see if the matrix moves evenly.

        A frame's position is its matrix projected on the line between the ends, from 0 to 1.
        """
        model, exemplar = self.model, self.model.exemplar
        points = [exemplar.photo_at(box.x + CROP / 2, box.y + CROP / 2) for box in self.boxes]
        swatches = [Swatch(x, y, photo=photo) for x, y, photo in points]
        if len(swatches) < 2:
            swatches += suggest_swatches(model, 2)
        ends = max(
            combinations(swatches, 2),
            key=lambda two: float(matrix_distance(*(swatch_matrix(model, one) for one in two))),
        )
        stops = [Texture(base=end, size=(384, 384)) for end in ends]
        planner = morph_planner(model, Morph(stops=stops, frames=_STEPS))
        images = [render(planner.frame(number + 1))["color"] for number in range(_STEPS)]
        start, end = (swatch_matrix(model, one) for one in ends)
        direction = end - start
        positions = [
            ((self._matrix(one) - start) * direction).sum() / max((direction**2).sum(), 1e-9)
            for one in images
        ]
        return Result(
            {
                "positions": [float(position) for position in positions],
                "largest_miss": float(np.abs(positions - np.linspace(0, 1, _STEPS)).max()),
                "distance_between_ends": float(matrix_distance(start, end)),
            },
            [f"{step / (_STEPS - 1):.0%}" for step in range(_STEPS)],
            [[image[:CROP, :CROP] for image in images]],
        )

    def overview(self) -> list[Array]:
        """Return the middle of the first photo, and the generator's version of the same layout."""
        box = self.model.exemplar.middle(480)
        return [self.model.exemplar.color[box.slices], self._sample(box, 0)]

"""A layout that lives on a surface: every chart reads the same values at the same point."""

from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..base.noise import SeedMix, normal_noise, uniform_grid
from ..exemplar.statistics import CELL, Palette, normalize
from ..mesh.blur import SurfaceBlur
from ..mesh.charts import right_and_up
from ..mesh.facets import dot
from ..mesh.flow import surface_directions
from ..mesh.graph import max_by
from ..mesh.surface import Candidates, Surface
from ..mesh.udim import Mask, look_up
from ..sheet.steering import CONTROLS, Control, Fields, Flow, Ramp, Steering, steering_fields
from .collage import copy_blocks, stratify

_SLICED = 1.2
"""A surface cuts most regions of space off centre, so those are made this much larger."""
_NOISE_SPACING, _NOISE_DEVIATION = 2.5, 0.27
"""In cells. They give the blurred noise of a flat texture's cells."""


def _node_numbers(nodes: Array) -> Array:
    """One number for each point (..., 3) of a grid of whole numbers."""
    nodes = nodes.astype(np.int64)  # On Windows, NumPy 1 counts in 32 bits unless told.
    return nodes[..., 0] + (nodes[..., 1] << 20) + (nodes[..., 2] << 40)


class SurfaceCells:
    """The cells of a surface's atlas. Values are read at its samples."""

    def __init__(self, surface: Surface) -> None:
        self.surface, self._atlas, self._samples = surface, surface.atlas, surface.samples
        self.size, self.tile = self._atlas.size, False
        self.step: complex | None = 1
        found = surface.candidates(self._samples.triangle, self._samples.local)
        self._typical, self._pair = self._nearest(found, CELL / 2)
        self._blur = SurfaceBlur(
            surface.facets, self._samples, CELL / surface.density, self._nearest(found, 0)[0]
        )
        cell = self._atlas.cell_at(found.x, found.y)[found.weight == 0]
        self.areas = self._grid(self._pool(np.bincount(cell, minlength=len(self._atlas.chart))))
        self._points = self._samples.points[self._typical] * (surface.density / CELL)
        self._pieces = lru_cache(maxsize=8)(self._voronoi_pieces)
        self.flow_field = lru_cache(maxsize=1)(self._follow)

    def _nearest(self, found: Candidates, offset: float) -> tuple[Array, Array]:
        """For each cell, its chart's sample that is nearest to `offset` pixels within its corner.

        That comes with its entry of `Charts`. A cell with no sample near takes a neighbour's.
        """
        atlas, (x, y) = self._atlas, (at - offset + CELL / 2 for at in (found.x, found.y))
        limits = (CELL * side - 1 for side in self.shape[::-1])
        cell = atlas.cell_at(
            *(np.minimum(at, most) for at, most in zip((x, y), limits, strict=True))
        )
        own = np.flatnonzero(atlas.chart[cell] == self.surface.charts.chart[found.pair])
        nearness = -np.hypot(x % CELL - CELL / 2, y % CELL - CELL / 2)[own]
        best = own[nearness == max_by(cell[own], nearness, len(atlas.chart))[cell[own]]]
        chosen = np.full(len(atlas.chart), -1)
        chosen[cell[best]] = best
        for neighbour in (*atlas.neighbours,) * 4:
            chosen = np.where(chosen < 0, chosen[neighbour], chosen)
        return found.place[chosen], found.pair[chosen]

    @property
    def shape(self) -> tuple[int, int]:
        return self._atlas.shape

    @property
    def places(self) -> Array:
        corners = (np.arange(self.shape[1]) + 1j * np.arange(self.shape[0])[:, None]) * CELL
        return corners - self._grid(self._atlas.origins[self._atlas.chart])

    def steered(self, step: complex | None) -> "SurfaceCells":
        """The same cells, with another `step`."""

        def make() -> SurfaceCells:
            cells = copy(self)
            cells.step = step
            return cells

        return self if step == 1 else self.surface.cache.get("steered cells", step, make, most=2)

    def _grid(self, values: Array) -> Array:
        return values.reshape(*self.shape, *values.shape[1:])

    def _pool(self, values: Array) -> Array:
        """Sum the four cells round each cell's top left corner, within its chart."""
        for neighbour in self._atlas.neighbours[:2]:
            values = values + values[neighbour]
        return values

    def coverage(self, mask: Mask) -> Array:
        values = np.nan_to_num(look_up(mask, self._samples.uv).astype(np.float32))
        return self._grid(np.clip(self._blur(values), 0, 1))

    def _voronoi_pieces(self, side: int, key: tuple[int, int]) -> tuple[Array, Array]:
        """Divide space into the Voronoi regions of a jittered grid, for `copy_blocks`."""
        points = self._points / (side * _SLICED)
        homes, home = np.unique(
            _node_numbers(np.floor(points).astype(np.intp)), return_inverse=True
        )
        steps = np.array(list(np.ndindex(3, 3, 3))) - 1
        numbers = homes + _node_numbers(steps)[:, None]
        jitters = uniform_grid(key, numbers.ravel(), np.arange(3)).reshape(27, -1, 3)
        sites, within = jitters + steps[:, None], points % 1
        distances = [dot(gap := within - one[home], gap) for one in sites]
        nearest = np.argmin(distances, axis=0)
        pieces, piece = np.unique(numbers[nearest, home], return_inverse=True)
        shades = stratify(*uniform_grid(key, pieces, np.arange(3, 5)).T)[piece]
        gap = (within - sites[nearest, home]) * (side * _SLICED)
        right, up = right_and_up(self._samples.normals[self._typical])
        return shades, np.round([-dot(gap, up), dot(gap, right)]).astype(np.intp)

    def collage(
        self, counts: Array, palette: Palette, side: int, key: tuple[int, int], drift: float = 0
    ) -> Array:
        blocks = copy_blocks(counts, palette, *self._pieces(side, key))
        return self._grid(normalize(self._pool(blocks)))

    def smooth_noise(self, seeds: SeedMix, stream: int) -> Array:
        node, within = np.divmod(self._points / _NOISE_SPACING, 1)
        total, squares = np.zeros((2, len(node)), np.float32)
        for step in np.ndindex(2, 2, 2):
            weight = np.where(step, within, 1 - within).prod(axis=1)
            numbers = _node_numbers(node.astype(np.intp) + step)
            total += weight * normal_noise(seeds, stream, 1, numbers, np.zeros(1))[:, 0, 0]
            squares += weight * weight
        return self._grid((total / np.sqrt(squares) * np.float32(_NOISE_DEVIATION))[:, None])

    def from_image(self, layout: Array) -> Array:
        blocks = look_up(layout, self._samples.uv[self._typical])
        return self._grid(normalize(self._pool(blocks)))

    @lazy
    def _front_view(self) -> Array:
        """Where each sample lies in the mesh's outline from the front, or else from the top."""
        low, extent = self._samples.points.min(axis=0), np.ptp(self._samples.points, axis=0)
        x, y, z = ((self._samples.points - low) / (1.001 * extent + 1e-30) + 1e-4).T
        flat_x, _, flat_z = extent < 0.05 * extent.max()
        return (y if flat_x else x) + 1j * (y if flat_z else z)

    def spread(self, values: Array, control: Control) -> Array:
        """Carry the field of a steering control over from the UV square, or from the front view."""
        in_space = isinstance(control, Ramp) and isinstance(control.pattern, str)
        planes = look_up(values, self._front_view if in_space else self._samples.uv).T
        return self._grid(np.stack([self._blur(one) for one in planes], axis=1))

    def _follow(self, flow: Flow) -> Array:
        local = surface_directions(self.surface.facets, self._samples, flow.segments, self._typical)
        turned = local * self.surface.chart_turns(self._pair) * np.exp(1j * np.radians(flow.offset))
        return self._grid(turned.astype(np.complex64)[:, None].view(np.float32))


def cells_of(surface: Surface) -> SurfaceCells:
    """The cells of a surface, which are worked out once."""
    return surface.cache.get("cells", (), lambda: SurfaceCells(surface))


def surface_fields(surface: Surface, steering: Steering) -> Fields:
    """The steering's fields. One that varies has a value for each cell of the atlas."""
    flow = steering.angle if isinstance(steering.angle, Flow) else None
    if flow or (surface.angle and isinstance(steering.angle, int | float)):
        steering = replace(steering, angle=0)
    fields = steering_fields(steering, surface.size)
    for name in CONTROLS.keys() & fields.keys():
        if np.ptp(fields[name], axis=(0, 1)).any():
            fields[name] = cells_of(surface).spread(fields[name], getattr(steering, name))
        else:
            fields[name] = fields[name][:1, :1]
    return fields | {"angle": cells_of(surface).flow_field(flow)} if flow else fields

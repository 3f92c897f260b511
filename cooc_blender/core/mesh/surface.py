"""`Surface`: a mesh that is prepared for a texture of some size."""

import threading
from collections import OrderedDict
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.errors import CoocError
from ..base.lazy import lazy
from ..base.limits import MAX_SURFACE_PIXELS
from ..exemplar.statistics import CELL
from .affine import fit_affine, signed_areas, unit
from .atlas import Atlas
from .charts import make_charts
from .facets import Facets
from .graph import ranges
from .mesh import Mesh
from .samples import Samples, scatter
from .texels import Unwrap

BLOCK = 256
"""The side of the squares of texels that are worked out together."""

_KEPT_BLOCKS = 128
_SAMPLE_SPACING = 8
_SAMPLE_COUNTS = (2_000, 400_000)


class Candidates(NamedTuple):
    """Pairs of a place on the surface and a chart that can win there, sorted by place."""

    index: Array
    pair: Array
    """The entry of `Charts`."""
    weight: Array
    x: Array
    y: Array


class Stencil(NamedTuple):
    """Where the texels of a box find their pixels in the atlas. A texel may have several entries."""

    texel: Array
    """Counted row by row within the box, in ascending order."""
    weight: Array
    x: Array
    y: Array
    footprint: Array
    """The texel's size in pixels of the atlas."""
    turn: Array
    """The unit complex number that turns a normal's x + iy from the chart into tangent space."""
    mirrored: Array
    """Whether its y must then be negated."""


def natural_density(mesh: Mesh, size: Size) -> float:
    """The pixels for each unit of length that a texture of `size` has on the mesh, on average."""
    uv_areas = np.abs(signed_areas(mesh.facets.uv))
    if not uv_areas.any():
        raise CoocError("The mesh's UVs have no area: unwrap it.")
    area = mesh.facets.areas[uv_areas > 0].sum()
    return float(f"{np.sqrt(uv_areas.sum() * size[0] * size[1] / area):.5g}")


class Surface:
    """The charts of a mesh, their atlas, and the way from each texel of the target to that atlas.

    The target is one image of `size`, or one for each UDIM tile. Those lie below one another, at the
    boxes in `images`, so that a box alone says which texels are meant. `angle` turns the texture
    anticlockwise, in degrees.
    """

    def __init__(self, mesh: Mesh, size: Size, density: float, angle: float) -> None:
        self.facets: Facets = mesh.facets
        self.size, self.density, self.angle = size, density, angle
        self.key = mesh.id, size, density, angle
        if self.facets.areas.sum() * density**2 > MAX_SURFACE_PIXELS:
            most = np.sqrt(MAX_SURFACE_PIXELS / self.facets.areas.sum())
            raise CoocError(
                f"A density of {density:g} pixels for each unit is too much for a mesh of this "
                f"size: use at most {most:.4g}.",
                "density",
            )
        self._pitch = -(-size[1] // BLOCK) * BLOCK
        self.images: dict[int | None, Box] = {
            tile: Box(0, index * self._pitch, *size)
            for index, tile in enumerate(mesh.tiles or [None])
        }
        self._unwraps = [Unwrap(self.facets, size, tile) for tile in self.images]
        charts = make_charts(self.facets, density, unrolling=not angle)
        self.charts = charts._replace(place=charts.place * np.exp(-1j * np.radians(angle)))
        self.atlas = Atlas(self.charts)
        local = self.facets.local[charts.triangle]
        self._to_chart = fit_affine(local, self.charts.place)
        self._to_weight = fit_affine(local, charts.weights)
        self._pair_counts = np.bincount(charts.triangle)
        self._first_pairs = np.cumsum(self._pair_counts) - self._pair_counts
        self._stencils: OrderedDict[Box, Stencil] = OrderedDict()
        self._reads: dict[Box, tuple[Array, Array]] = {}
        self._lock = threading.Lock()
        self.derived: dict[type, Any] = {}
        """What the folders above have worked out from it, by its type."""

    @property
    def box(self) -> Box:
        """The box round all images."""
        return Box(0, 0, self.size[0], (len(self.images) - 1) * self._pitch + self.size[1])

    @lazy
    def samples(self) -> Samples:
        """Places all over the surface, a few pixels apart."""
        count = self.facets.areas.sum() * (self.density / _SAMPLE_SPACING) ** 2
        # Even the smallest chart gets one.
        firsts = self.charts.triangle[np.unique(self.charts.chart, return_index=True)[1]]
        return scatter(self.facets, int(np.clip(count, *_SAMPLE_COUNTS)), firsts)

    def candidates(self, triangle: Array, local: Array, margin: float = 0) -> Candidates:
        """The charts that can win at some places, and those that miss by less than `margin`."""
        counts = self._pair_counts[triangle]
        index, pair = ranges(self._first_pairs[triangle], counts)
        weight = np.zeros(len(pair), np.float32)
        contested, sizes = np.flatnonzero(counts[index] > 1), counts[counts > 1]
        if len(contested):
            values = self._to_weight(pair[contested], local[index[contested]]).real
            best = np.maximum.reduceat(values, np.cumsum(sizes) - sizes)
            weight[contested] = values - np.repeat(best, sizes)
            index, pair, weight = (one[weight > -1 - margin] for one in (index, pair, weight))
        x, y = self.atlas.pixels(self.charts.chart[pair], self._to_chart(pair, local[index]))
        return Candidates(index, pair, weight, x, y)

    def chart_turns(self, pair: Array) -> Array:
        """The unit complex numbers that turn a direction in a triangle's plane into its chart."""
        return unit(self._to_chart.a[pair])

    def blocks(self, box: Box) -> list[Box]:
        """The blocks that `box` touches."""
        return [
            block
            for image in self.images.values()
            if image.overlap(box)
            for block in image.split(BLOCK)
            if block.overlap(box)
        ]

    def stencil(self, block: Box) -> Stencil:
        """The stencil of one of the `blocks`. The latest are kept, for edits and further frames."""
        stencil = self._stencils.get(block) or self._make_stencil(block)
        with self._lock:
            self._stencils[block] = stencil
            self._stencils.move_to_end(block)
            if len(self._stencils) > _KEPT_BLOCKS:
                self._stencils.popitem(last=False)
        return stencil

    def _make_stencil(self, block: Box) -> Stencil:
        image, y = divmod(block.y, self._pitch)
        texels = self._unwraps[image].texels(block._replace(y=y))
        index, pair, weight, xs, ys = self.candidates(texels.triangle, texels.local)
        turn = (self.chart_turns(pair) * texels.tangent[index]).conj().astype(np.complex64)
        return Stencil(
            texels.index[index].astype(np.int32),
            weight,
            xs.astype(np.float32),
            ys.astype(np.float32),
            texels.width[index] * np.float32(self.density),
            turn,
            texels.mirrored[index],
        )

    def knows_reads(self, block: Box) -> bool:
        """Whether `reads` would be quick."""
        return block in self._reads

    def reads(self, block: Box) -> tuple[Array, Array]:
        """Pairs of a cell of the target and a cell of the atlas that its texels read.

        Both are flat indices. They tell which texels an edit reaches, and what those need.
        """
        if block not in self._reads:
            stencil, count = self.stencil(block), len(self.atlas.chart)
            rows, columns = np.divmod(stencil.texel.astype(np.intp), block.width)
            cells = (rows + block.y) // CELL * -(-self.size[0] // CELL) + (columns + block.x) // CELL
            # The filter reaches 4 pixels, so it is enough to know the square of 4 that it starts in.
            x, y = ((one * np.float32(0.25)).astype(np.intp) for one in (stencil.x, stencil.y))
            keys = cells << 40 | y << 20 | x
            fresh = np.ones(len(keys), bool)
            fresh[2:] = (keys[2:] != keys[1:-1]) & (keys[2:] != keys[:-2])
            cells, x, y = cells[fresh] * count, x[fresh], y[fresh]
            last_row, last_column = (side - 1 for side in self.atlas.shape)
            corners = [
                cells
                + np.minimum((y + down) * 4 // CELL, last_row) * self.atlas.shape[1]
                + np.minimum((x + across) * 4 // CELL, last_column)
                for down in (-1, 1)
                for across in (-1, 1)
            ]
            keys = np.concatenate([corners[0], *(one[one != corners[0]] for one in corners[1:])])
            self._reads[block] = np.divmod(np.unique(keys[np.diff(keys, prepend=-1) != 0]), count)
        return self._reads[block]


_surfaces: WeakKeyDictionary[Mesh, Surface] = WeakKeyDictionary()


def surface_of(mesh: Mesh, size: Size, density: float | None, angle: float = 0) -> Surface:
    """Prepare a mesh, or return the surface that was last prepared if that is the same."""
    density = float(density or natural_density(mesh, size))
    surface = _surfaces.get(mesh)
    if surface is None or surface.key != (mesh.id, size, density, angle):
        surface = _surfaces[mesh] = Surface(mesh, size, density, angle)
    return surface

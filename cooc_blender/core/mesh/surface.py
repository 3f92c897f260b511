"""`Surface`: a mesh that is prepared for a texture of some size."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.cache import Cache
from ..base.errors import CoocError
from ..base.lazy import lazy
from ..base.limits import MAX_SURFACE_PIXELS
from ..exemplar.statistics import CELL
from .affine import fit_affine, signed_areas, unit
from .atlas import Atlas
from .charts import make_charts
from .facets import Facets
from .graph import max_by, ranges
from .mesh import Mesh
from .samples import Samples, scatter
from .texels import Texels, Unwrap

BLOCK = 256
"""The side of the squares of texels that are worked out together."""

KEPT_BLOCKS = 128
_SAMPLE_SPACING = 8
_SELDOM = -0.7
"""Below this weight a chart wins so seldom that it needs no room of its own in the atlas."""
_SAMPLE_COUNTS = (2_000, 400_000)


class Candidates(NamedTuple):
    """Pairs of a place on the surface and a chart that can win there, sorted by place."""

    place: Array
    pair: Array
    """The entry of `Charts`."""
    weight: Array
    x: Array
    y: Array


class Stencil(NamedTuple):
    """Where the texels of a box find their pixels in the atlas. One may have several entries."""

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
    """The pixels for each unit of length that a texture of `size` has on the mesh.

    Three quarters of the surface have at least this many. UV maps often enlarge small parts, and at
    their mean density most of the surface could not show the grain.
    """
    return mesh.cache.get("natural density", size, lambda: _natural_density(mesh.facets, size), 4)


def _natural_density(facets: Facets, size: Size) -> float:
    squares = np.abs(signed_areas(facets.uv)) / facets.areas * size[0] * size[1]
    mapped = np.flatnonzero(squares)
    if not len(mapped):
        raise CoocError("The mesh's UVs have no area: unwrap it.")
    mapped = mapped[np.argsort(squares[mapped])]
    areas = np.cumsum(facets.areas[mapped])
    return float(f"{np.sqrt(squares[mapped[np.searchsorted(areas, 0.2499 * areas[-1])]]):.4g}")


class Surface:
    """The charts of a mesh, their atlas, and the way from each texel of the target to that atlas.

    The target is one image of `size`, or one for each UDIM tile. Those lie below one another, at
    the boxes in `images`, so that a box alone says which texels are meant. `angle` turns the
    texture anticlockwise, in degrees. With `smooth`, normals are turned into the tangent frames
    that renderers use, and without it into each triangle's own.
    """

    def __init__(
        self, mesh: Mesh, size: Size, density: float, angle: float, smooth: bool = False
    ) -> None:
        self.facets: Facets = mesh.facets
        self.size, self.density, self.angle = size, density, angle
        self.key = (
            mesh.id,
            size,
            density,
            angle,
            *([f"normals {mesh.normals_id}"] if smooth else []),
        )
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
        self._tangents = mesh.tangents if smooth else None
        self._unwraps = [Unwrap(self.facets, size, tile, 0, self._tangents) for tile in self.images]
        self._coarse = 8 if max(size) <= 1024 else 16 if max(size) <= 2048 else 32
        charts = make_charts(self.facets, density, unrolling=not angle)
        self.charts = charts._replace(place=charts.place * np.exp(-1j * np.radians(angle)))
        local = self.facets.local[charts.triangle]
        self._to_chart = fit_affine(local, self.charts.place)
        self._to_weight = fit_affine(local, charts.weights)
        self._turns = unit(self._to_chart.a).astype(np.complex64)
        self._pair_counts = np.bincount(charts.triangle)
        self._first_pairs = np.cumsum(self._pair_counts) - self._pair_counts
        self._reads: dict[Box, tuple[Array, Array]] = {}
        self._islands: dict[Box, Array] = {}
        self.cache = Cache()
        """Its stencils, and what the folders above have worked out from it."""

    @property
    def box(self) -> Box:
        """The box round all images."""
        return Box(0, 0, self.size[0], (len(self.images) - 1) * self._pitch + self.size[1])

    @lazy
    def _strongest(self) -> Array:
        """For each chart, a pair in which it has the most weight."""
        chart, weight = self.charts.chart, self.charts.weights.sum(axis=1)
        pairs = np.flatnonzero(weight == max_by(chart, weight, len(self.charts.periods))[chart])
        return pairs[np.unique(chart[pairs], return_index=True)[1]]

    @lazy
    def atlas(self) -> Atlas:
        charts, local = self.charts, self.facets.local[self.charts.triangle]
        _, pair, _, place = self.contenders(self.samples.triangle, self.samples.local, _SELDOM)
        # Samples may miss a sliver, but its corners do not.
        large = np.flatnonzero(np.abs(local[:, 1:]).sum(axis=1) * self.density > _SAMPLE_SPACING)
        rows, corners = np.nonzero(charts.weights[large] == 0)
        places = (
            place,
            charts.place[large[rows], corners],
            charts.place[self._strongest].mean(axis=1),
        )
        pairs = np.concatenate([pair, large[rows], self._strongest])
        return Atlas(charts.chart[pairs], np.concatenate(places), charts.periods)

    @lazy
    def samples(self) -> Samples:
        """Places all over the surface, a few pixels apart. Even the smallest chart gets one."""
        count = self.facets.areas.sum() * (self.density / _SAMPLE_SPACING) ** 2
        count = max(np.clip(count, *_SAMPLE_COUNTS), count / 6)
        return scatter(self.facets, int(count), self.charts.triangle[self._strongest])

    def contenders(self, triangle: Array, local: Array, least: float = -1) -> tuple[Array, ...]:
        """Like `candidates`, with each point in its own chart as x + iy, and y upward."""
        counts = self._pair_counts[triangle]
        index, pair = ranges(self._first_pairs[triangle], counts)
        weight = np.zeros(len(pair), np.float32)
        contested, sizes = np.flatnonzero(counts[index] > 1), counts[counts > 1]
        if len(contested):
            values = self._to_weight(pair[contested], local[index[contested]]).real
            best = np.maximum.reduceat(values, np.cumsum(sizes) - sizes)
            weight[contested] = values - np.repeat(best, sizes)
            keep = np.flatnonzero(weight > least)
            index, pair, weight = index[keep], pair[keep], weight[keep]
        return index, pair, weight, self._to_chart(pair, local[index])

    def candidates(self, triangle: Array, local: Array) -> Candidates:
        """The charts that can win at some places."""
        index, pair, weight, place = self.contenders(triangle, local)
        return Candidates(index, pair, weight, *self.atlas.pixels(self.charts.chart[pair], place))

    def chart_turns(self, pair: Array) -> Array:
        """The unit complex numbers that turn a direction in a triangle's plane into its chart."""
        return self._turns[pair]

    def blocks(self, box: Box) -> list[Box]:
        """The blocks that `box` touches."""
        return [
            block
            for image in self.images.values()
            if image.overlap(box)
            for block in image.split(BLOCK)
            if block.overlap(box)
        ]

    def stencils(self, block: Box) -> dict[int, Stencil]:
        """The stencils of one of the `blocks`, by the side of their texels in the target's.

        A coarse one comes first. It fills the space between the gutters with the nearest colour.
        The latest are kept, for edits and further frames.
        """
        return self.cache.get("stencils", block, lambda: self._make_stencils(block), KEPT_BLOCKS)

    @lazy
    def _backdrops(self) -> list[Texels]:
        size = -(-self.size[0] // self._coarse), -(-self.size[1] // self._coarse)
        return [Unwrap(self.facets, size, tile, 1, self._tangents).filled() for tile in self.images]

    def all_texels(self, box: Box) -> tuple[Texels, Texels, Array]:
        """The texels of a box that show the surface, and coarse ones for the space between them.

        The box may overhang its image by a texel. The array (h, w) has the entry that each texel
        takes, counting the coarse ones after the others.
        """
        image, step = (box.y + 1) // self._pitch, self._coarse
        box = box._replace(y=box.y - image * self._pitch)
        fine, backdrop = self._unwraps[image].texels(box), self._backdrops[image]
        index = np.full((box.height, box.width), -1, np.int32)
        index.ravel()[fine.texel] = np.arange(len(fine.texel))
        (rows, columns), (width, height) = np.nonzero(index < 0), self.size
        cells = (rows + box.y).clip(0, height - 1) // step * -(-width // step)
        cells, which = np.unique(cells + (columns + box.x).clip(0, width - 1) // step, False, True)
        index[rows, columns] = len(fine.texel) + which
        if not len(backdrop.texel):  # A tile that is kept for its paint may have no island.
            backdrop = next(one for one in self._backdrops if len(one.texel))
        entries = np.searchsorted(backdrop.texel, cells).clip(0, len(backdrop.texel) - 1)
        return fine, Texels(*(one[entries] for one in backdrop)), index

    def _make_stencils(self, block: Box) -> dict[int, Stencil]:
        image, y = divmod(block.y, self._pitch)
        texels, step = self._unwraps[image].texels(block._replace(y=y)), self._coarse
        bare = np.ones((block.height, block.width), bool)
        bare.ravel()[texels.texel[texels.inside]] = False
        self._islands[block] = np.packbits(~bare)
        bare.ravel()[texels.texel] = False
        for axis, length in enumerate(bare.shape):
            bare = np.logical_or.reduceat(bare, np.arange(0, length, step), axis)
        backdrop, (rows, columns) = self._backdrops[image], np.nonzero(bare)
        wanted = (rows + y // step) * -(-self.size[0] // step) + columns + block.x // step
        _, found, entries = np.intersect1d(wanted, backdrop.texel, True, return_indices=True)
        coarse = Texels(np.flatnonzero(bare)[found], *(one[entries] for one in backdrop[1:]))
        return {step: self._stencil(coarse), 1: self._stencil(texels)}

    def _stencil(self, texels: Texels) -> Stencil:
        index, pair, weight, xs, ys = self.candidates(texels.triangle, texels.local)
        return Stencil(
            texels.texel[index].astype(np.int32),
            weight,
            xs.astype(np.float32),
            ys.astype(np.float32),
            texels.width[index] * np.float32(self.density),
            (self.chart_turns(pair) * texels.tangent[index]).conj(),
            texels.mirrored[index],
        )

    def islands(self, block: Box) -> Array:
        """Which texels of a block (height, width) lie on a UV island."""
        if block not in self._islands:
            self.stencils(block)
        bits = np.unpackbits(self._islands[block], count=block.width * block.height)
        return bits.view(bool).reshape(block.height, block.width)

    def reads(self, block: Box) -> tuple[Array, Array]:
        """Pairs of a cell of the target and a cell of the atlas that its texels read.

        Both are flat indices. They tell which texels an edit reaches, and what those need.
        """
        if block not in self._reads:
            keys = [self._read_keys(block, *item) for item in self.stencils(block).items()]
            self._reads[block] = np.divmod(np.unique(np.concatenate(keys)), len(self.atlas.chart))
        return self._reads[block]

    def _read_keys(self, block: Box, step: int, stencil: Stencil) -> Array:
        rows, columns = np.divmod(stencil.texel, -(-block.width // step))
        cells = (rows * step + block.y) // CELL * -(-self.size[0] // CELL)
        cells += (columns * step + block.x) // CELL
        # The filter reaches 4 pixels, so it is enough to know the square of 4 that it starts in.
        x, y = ((one * np.float32(0.25)).astype(np.int32) for one in (stencil.x, stencil.y))
        fresh = np.ones(len(x), bool)
        fresh[2:] = (x[2:] != x[:-2]) | (y[2:] != y[:-2]) | (cells[2:] != cells[:-2])
        cells, x, y = cells[fresh].astype(np.int64) * len(self.atlas.chart), x[fresh], y[fresh]
        last_row, last_column = (side - 1 for side in self.atlas.shape)
        corners = [
            cells
            + np.minimum((y + down) * 4 // CELL, last_row) * self.atlas.shape[1]
            + np.minimum((x + across) * 4 // CELL, last_column)
            for down in (-1, 1)
            for across in (-1, 1)
        ]
        keys = np.concatenate([corners[0], *(one[one != corners[0]] for one in corners[1:])])
        return keys[np.diff(keys, prepend=-1) != 0]


def surface_of(
    mesh: Mesh,
    size: Size,
    density: float | None,
    angle: float = 0,
    smooth: bool = False,
    most: int = 1,
) -> Surface:
    """Prepare a mesh, or return one of the `most` last surfaces if that is the same."""

    def prepare() -> Surface:
        return Surface(mesh, size, float(density or natural_density(mesh, size)), angle, smooth)

    return mesh.cache.get("surface", (size, density, angle, smooth), prepare, most)

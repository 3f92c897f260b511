"""Lichen: crustose rosettes with pale lobed rims, cracked centres and fruiting discs."""

from typing import NamedTuple

import numpy as np

from cooc_blender.core.base.arrays import Array, Maps

from .fields import Fields, mix, step
from .layout import SIDE, by_zone, finish, ground

_STONE = (0.04, 0.03, 0.07)
_KINDS = np.array(
    [
        ((0.54, 0.59, 0.48), (0.71, 0.75, 0.65)),
        ((0.56, 0.60, 0.41), (0.70, 0.73, 0.55)),
        ((0.60, 0.63, 0.55), (0.76, 0.77, 0.71)),
        ((0.67, 0.58, 0.32), (0.77, 0.70, 0.43)),
        ((0.72, 0.50, 0.24), (0.80, 0.62, 0.31)),
    ]
)
"""The colour of the centre and of the rim, for each kind."""
_SHARES = (0.38, 0.2, 0.18, 0.14, 0.1)
_CRUST, _DISC = (0.57, 0.60, 0.48), (0.53, 0.41, 0.26)


class _Rosettes(NamedTuple):
    """What they `cover`, their `color` and `depth`, and where their `centres` are, in 0..1."""

    cover: Array
    color: Array
    depth: Array
    centres: Array


def _add_rosette(fields: Fields, drawn: _Rosettes, point: Array, warp: Array) -> None:
    """Draw one over the earlier ones. `warp` is a complex field that bends its lobes."""
    random, kind = fields.random, fields.random.choice(len(_KINDS), p=_SHARES)
    radius = fields.size(3, 19 if kind < 3 else 14, 0.15)
    index, down, across = fields.patch(point, 1.5 * radius + 4)
    at = across + 1j * down + warp[index] * min(radius / 12, 1)
    angle = np.angle(at)

    def wave(count: int) -> Array:
        return np.sin(count * angle + random.uniform(0, 2 * np.pi))

    count = round(4 + 1.15 * radius)
    lobes = np.abs(np.sin(count / 2 * angle + 0.8 * wave(3) + 0.6 * wave(count // 2)))
    outline = radius * (1 + 0.1 * wave(2) + 0.08 * wave(3) + 0.06 * wave(5) + 0.05 * wave(8))
    within = outline - np.abs(at) + 1.6 * (lobes**0.7 - 0.7)
    cover, rim = step(within, -0.6, 0.6), step(within, 2 + 0.25 * radius, 0.6)
    grooves = step(lobes, 0.55, 0) * step(within, 2 + 0.45 * radius, 1)
    centre, edge = _KINDS[kind] * random.uniform(0.94, 1.07) + random.normal(0, 0.004, 3)
    color = mix(centre, edge, rim) * (1 - 0.2 * grooves[..., None])
    depth = (0.6 + 0.04 * radius + 0.35 * rim - 0.5 * grooves) * step(within, -1, 1.5)
    shaded = drawn.color[index] * (1 - 0.2 * step(within, -2, 0)[..., None])
    drawn.color[index] = mix(shaded, color, cover)
    drawn.depth[index] += (depth - 0.7 * drawn.depth[index]) * cover
    drawn.centres[index] += (step(within, 1.5, 3 + 0.2 * radius) - drawn.centres[index]) * cover
    drawn.cover[index] += (1 - drawn.cover[index]) * cover


def draw() -> Maps:
    fields = Fields(SIDE, seed=24)
    grit, areoles = fields.noise(3, 0.5), fields.cells(5)
    spread = by_zone(fields, (-6, -2.8, -2.3, -1.6, -1, 3.6)) + fields.noise(40, 1.5)
    crust = step(spread + 0.35 * areoles.value, -0.15, 0.15)
    crust = np.maximum(
        crust, fields.specks(by_zone(fields, (0, 1e-3, 2e-3, 3e-3, 4e-3, 0)), 0.7, 2)
    )
    color = np.multiply.outer(1 + 0.07 * fields.noise(40), _CRUST)
    drawn = _Rosettes(crust.copy(), color, 0.4 * crust, crust.copy())
    warp = 0.8 * (fields.noise(14, 2.2) + 1j * fields.noise(14, 2.2))
    density = by_zone(fields, (0, 0.0006, 0.0009, 0.0015, 0.0022, 0.0055))
    for point in fields.scatter(density * np.exp(0.55 * fields.noise(70, 2.5) - 0.15)):
        _add_rosette(fields, drawn, point, warp)

    cracks = step(areoles.border, 0.75, 0.05) * drawn.centres * step(fields.noise(30), -2, 0.6)
    discs = fields.specks(0.02 * drawn.centres * step(fields.noise(45, 2), 0, 1.2), 0.6, 1.4)
    shade = 1 + 0.035 * grit + 0.04 * areoles.value * drawn.centres + 0.03 * fields.noise(25)
    color = mix(drawn.color * (shade - 0.3 * cracks)[..., None], _DISC, 0.75 * discs)
    depth = drawn.depth - 0.7 * cracks + 0.4 * discs + 0.06 * grit * drawn.cover
    roughness = 0.7 + (0.2 + 0.015 * grit + 0.06 * cracks) * drawn.cover
    return finish(
        mix(ground(fields, _STONE), color, drawn.cover), fields.blur(depth, 0.45), roughness
    )

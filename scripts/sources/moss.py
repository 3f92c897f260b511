"""Moss: cushions of tiny leafy shoots, with a damp brown margin."""

import numpy as np

from cooc_blender.core.base.arrays import Array, Maps

from .fields import Fields, mix, ramp, step
from .layout import SIDE, by_zone, finish, ground

_STONE, _DAMP = (0.72, 0.72, 0.76), (0.19, 0.16, 0.06)
_GREEN = (
    (0.07, 0.085, 0.035),
    (0.16, 0.21, 0.06),
    (0.27, 0.34, 0.09),
    (0.41, 0.47, 0.13),
    (0.57, 0.59, 0.22),
)
_BROWN = (
    (0.09, 0.07, 0.04),
    (0.19, 0.15, 0.07),
    (0.31, 0.25, 0.10),
    (0.44, 0.37, 0.14),
    (0.57, 0.50, 0.23),
)
_LEAVES, _LEAF_POINTS = 6, 7


def _cushions(fields: Fields) -> tuple[Array, Array]:
    """The height of the cushions in pixels, negative between them, and a random tone for each."""
    height, own = np.full(fields.shape, -3.0), np.zeros(fields.shape)
    gathered = np.exp(0.6 * fields.noise(60, 2.5) - 0.2)
    young = fields.scatter(gathered * by_zone(fields, (0, 0.0014, 0.002, 0.003, 0.003, 0.001)))
    old = fields.scatter(by_zone(fields, (0, 0.00003, 0.0001, 0.0003, 0.0006, 0.0017)))
    radii = [fields.size(2.5, 13, 1.1) for _ in young] + [fields.size(11, 23, 1) for _ in old]
    uneven = np.exp(0.16 * fields.noise(36, 2.3))
    for point, radius in zip([*young, *old], radii, strict=True):
        index, down, across = fields.patch(point, 2 * radius + 4)
        dome = 0.5 * radius * (1 - (np.hypot(down, across) * uneven[index] / radius) ** 2)
        own[index] = np.where(dome > height[index], fields.random.normal(), own[index])
        height[index] = np.maximum(height[index], dome)
    carpet = by_zone(fields, (-9, -9, -9, -5, -3, 1.2)) + 0.5 * fields.noise(20, 1.8)
    return fields.blur(np.maximum(height, carpet), 1), fields.blur(own, 2)


def _shoots(fields: Fields, density: Array) -> tuple[Array, Array]:
    """What stars of leaves cover, and the height of the topmost leaf in 0..1.

    They are drawn at twice the size and averaged, because a leaf is thinner than a pixel.
    """
    points, random, side = fields.scatter(density), fields.random, fields.side
    each = (len(points), 1, 1)
    turns = np.arange(_LEAVES)[:, None] / _LEAVES + random.random(each)
    turns += random.normal(0, 0.04, turns.shape)
    along = np.linspace(0, 1, _LEAF_POINTS)
    lean = 0.5 * np.exp(2j * np.pi * random.random(each))
    leaves = (np.exp(2j * np.pi * turns) + lean) * along * random.uniform(1.3, 3.2, each)
    at = 2 * ((points @ (1j, 1)).reshape(each) + leaves) + (0.5 + 0.5j)
    heights = (0.25 + 0.75 * random.random(each) ** 2) * (1 - 0.4 * along)
    top = np.zeros((2 * side, 2 * side))
    pixels = tuple(np.round(one).astype(int) % (2 * side) for one in (at.imag, at.real))
    np.maximum.at(top, pixels, np.broadcast_to(heights, at.shape))
    blocks = top.reshape(side, 2, side, 2)
    return (blocks > 0).mean(axis=(1, 3)), blocks.mean(axis=(1, 3))


def draw() -> Maps:
    fields = Fields(SIDE, seed=43)
    height, own = _cushions(fields)
    tufts = fields.noise(9, 1.8)
    body = step(height + 0.45 * tufts, -0.2, 0.6)
    strays = 0.035 * step(fields.blur(body, 4), 0.03, 0.4)
    leafy, leaves = _shoots(fields, 0.15 * body + strays)
    cover = np.maximum(body, step(leafy, 0, 0.75))
    margin = step(fields.blur(body, 2.5), 0.95, 0.35)

    mound = fields.blur(height.clip(0), 0.8)
    crown = np.tanh((mound - fields.blur(mound, 6)) / 1.5)
    tone = 0.95 + 2.7 * leaves + 0.7 * crown + 0.12 * tufts + 0.2 * own - 0.45 * margin
    tone += 0.14 * fields.noise(200, 2)
    dry = 0.8 * step(fields.noise(160, 1.7) + 0.4 * own - 0.5 * crown, -0.7, 2.2)
    moss = mix(ramp(tone, _GREEN), ramp(tone, _BROWN), np.maximum(dry, 0.7 * margin))
    seep = (fields.blur(cover, 1.2) + 0.7 * fields.blur(cover, 3.5)).clip(0)
    damp = 1 - np.exp(-1.3 * seep * np.exp(0.3 * fields.noise(18, 1.1)))
    color = mix(mix(ground(fields, _STONE), _DAMP, damp), moss, cover)

    depth = 0.8 * mound + fields.blur(1.6 * leaves + 0.2 * tufts * body, 0.5)
    roughness = 0.7 + (0.17 + 0.15 * leaves) * cover
    return finish(color, depth, roughness)

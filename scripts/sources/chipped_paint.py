"""Chipped paint: angular chips and fine scratches, down through a dark primer to worn steel."""

import numpy as np

from cooc_blender.core.base.arrays import Array, Maps

from .fields import Fields, mix, ramp, step
from .layout import SIDE, by_zone, finish, ground

_PAINT, _PRIMER, _TARNISH = (0.86, 0.87, 0.88), (0.17, 0.155, 0.15), (0.30, 0.275, 0.245)
_STEEL = ((0.27, 0.275, 0.285), (0.42, 0.425, 0.435), (0.55, 0.555, 0.56))


def _chips(fields: Fields, density: Array, least: float, most: float) -> Array:
    """The signed distance in pixels into random polygons, of radii from `least` to `most`."""
    field, random = np.full(fields.shape, -4.0), fields.random
    for point in fields.scatter(density):
        radius, sides = fields.size(least, most, 1.2), random.integers(4, 7)
        index, down, across = fields.patch(point, 3 * radius + 4)
        at = (across + 1j * down) * np.exp(2j * np.pi * random.random())
        angles = (np.arange(sides) + random.uniform(-0.3, 0.3, sides)) * 2 * np.pi / sides
        normals = np.cos(angles) * random.uniform(0.5, 1) + 1j * np.sin(angles)
        gaps = radius * random.uniform(0.45, 1, sides) - (at[..., None] * normals).real
        field[index] = np.maximum(field[index], (gaps / np.abs(normals)).min(axis=2))
    return field


def draw() -> Maps:
    fields = Fields(SIDE, seed=12)
    knocked = np.exp(0.75 * fields.noise(60, 2.5) - 0.28)
    large = knocked * by_zone(fields, (0, 0.0007, 0.0013, 0.0045, 0.0055, 0.012))
    within = _chips(fields, large, 3, 12)
    beside = fields.blur(step(within, -1, 1), 3)
    small = knocked * by_zone(fields, (0, 0.002, 0.0025, 0.002, 0.002, 0)) + 0.03 * beside
    within = np.maximum(within, _chips(fields, small * (within < 1), 0.8, 3))
    within += 0.3 * fields.flakes(4) + by_zone(fields, (0, 0, 0, 0, 0, 6))
    chipped = step(within, -0.5, 0.5)
    rim = step(fields.blur(chipped, 1) + 0.07 * fields.noise(16, 1.5), 0.86, 0.66)
    scratches = fields.lines(by_zone(fields, (0, 0.0009, 0.0013, 0.0013, 0.0011, 0)), 54, 0.008)
    scratches = np.minimum(1.5 * scratches * step(fields.noise(9, 1.5), -2, -0.4), 1)

    grit, scuffs = fields.noise(3, 0.5), fields.lines(0.004, 44, 0.008)
    pits = fields.specks(0.003, 0.5, 1.6)
    tone = 1.15 + 0.2 * fields.noise(200, 1.6) + 0.07 * grit + 0.45 * scuffs
    tarnish = step(fields.noise(180, 1.45) + 0.25 * grit - scuffs, -0.8, 2.6)
    tarnish = np.maximum(0.75 * tarnish, 0.6 * pits)
    steel = mix(ramp(tone, _STEEL), _TARNISH, tarnish)
    color = mix(
        mix(ground(fields, _PAINT), _STEEL[1], scratches), mix(steel, _PRIMER, 0.85 * rim), chipped
    )

    dents = 0.08 * fields.noise(40, 2.2) + 0.02 * grit - 0.12 * scuffs - 0.3 * pits
    depth = fields.blur((dents - 1.2) * chipped - 0.4 * scratches * (1 - chipped), 0.45)
    metal = 0.42 + 0.28 * tarnish - 0.08 * scuffs + 0.02 * grit
    roughness = 0.4 + (metal + (0.75 - metal) * rim - 0.4) * chipped
    metallic = scratches * (1 - chipped) + chipped * (1 - 0.9 * rim) * (1 - 0.35 * tarnish)
    return finish(color, depth, roughness, metallic)

"""Dirt: a cloudy film of fine dust, with grit and a few fibres. It is made to be recoloured."""

import numpy as np

from cooc_blender.core.base.arrays import Maps

from .fields import Fields, mix
from .layout import SIDE, by_zone, finish, ground

_GROUND, _DUST = (0.80, 0.82, 0.86), (0.43, 0.38, 0.32)
_GRIT, _SAND = (0.28, 0.245, 0.205), (0.56, 0.50, 0.42)


def draw() -> Maps:
    fields = Fields(SIDE, seed=15)
    amount = by_zone(fields, (0, 0.12, 0.25, 0.42, 0.62, 1))
    grain, crumbs = fields.noise(7, 0.45), fields.noise(9, 1.1)
    clouds = fields.noise(170, 1.7)
    film = 1 - np.exp(-1.7 * amount**1.4 * np.exp(0.2 * clouds + 0.2 * crumbs + 0.55 * grain))
    gathered = amount * np.exp(0.35 * clouds)
    grit = fields.specks(0.007 * gathered, 0.5, 2)
    sand = fields.specks(0.005 * gathered, 0.45, 1.5) * film
    fibres = fields.lines(0.0003 * amount, 34, 0.11)

    color = mix(
        ground(fields, _GROUND), np.multiply.outer(1 + 0.03 * fields.noise(30), _DUST), film
    )
    color = mix(mix(color, _SAND, 0.8 * sand), _GRIT, np.maximum(0.9 * grit, 0.8 * fibres))
    # A Stain shuns the high places of its source, so the dirt is sunk, or grit would leave holes.
    depth = -0.6 * film - 0.3 * np.maximum(grit, fibres)
    roughness = 0.6 + 0.38 * np.maximum(film, grit)
    return finish(color, fields.blur(depth, 0.5), roughness)

"""Rust: dark scale with an orange bloom and pits, which stains the paint round it."""

import numpy as np

from cooc_blender.core.base.arrays import Maps

from .fields import Fields, mix, ramp, step
from .layout import SIDE, by_zone, finish, ground

_PAINT, _STAIN = (0.74, 0.76, 0.78), (0.57, 0.31, 0.08)
_SCALE = ((0.12, 0.085, 0.08), (0.21, 0.135, 0.115), (0.30, 0.18, 0.13), (0.40, 0.235, 0.15))
_BLOOM = ((0.30, 0.15, 0.09), (0.44, 0.22, 0.105), (0.56, 0.30, 0.125), (0.66, 0.40, 0.17))


def draw() -> Maps:
    fields = Fields(SIDE, seed=51)
    wear = by_zone(fields, (-5, -1.35, -0.9, -0.25, 0.05, 4.2))
    wear += 0.9 * fields.noise(75, 2.2) + 0.33 * fields.noise(18, 1.6) + 0.17 * fields.flakes(6)
    pinholes = fields.specks(0.006 * step(fields.blur(wear, 3), -2.2, 0), 0.6, 2.4)
    bare = np.maximum(step(wear, -0.08, 0.08), pinholes)
    within = step(fields.blur(bare, 3.5), 0.45, 1)

    grit, crumbs = fields.noise(3, 0.5), fields.noise(8, 1.2)
    strata = fields.noise(130, 1.9) + 0.16 * fields.flakes(9)
    plates = within * sum(step(strata, level, level + 0.16) for level in (-0.6, 0.3, 1.1))
    pitted = step(fields.noise(70, 2), -0.8, 1.4)
    pits = within * fields.specks(0.002 + 0.018 * pitted, 0.6, 2.8)
    hollows = np.clip(fields.blur(plates, 2) - plates, 0, 1)

    tone = 1.85 + 0.3 * grit + 0.22 * crumbs + 0.3 * fields.noise(50, 1.4) - 0.25 * plates
    scale = ramp(tone + 0.12 * fields.flakes(7), _SCALE)
    powder = 0.6 * fields.noise(220, 1.6) + 0.22 * crumbs + 0.26 * grit - 0.42 * plates
    powder += 1.6 * hollows + 1.3 * fields.blur(pits, 1.8) + 0.35 * (1 - within)
    bloom = ramp(0.95 + 0.5 * powder + 0.22 * fields.noise(4, 0.6), _BLOOM)
    rust = mix(mix(scale, bloom, step(powder, -1.1, 1.1)), _SCALE[0], 0.8 * pits)

    seep = np.exp(0.4 * fields.noise(36, 1.6))
    halo = (0.7 * fields.blur(bare, 1.2) + 0.7 * fields.blur(bare, 4.5)) * seep * (1 + 0.12 * grit)
    stain = 0.9 * (1 - np.exp(-1.3 * halo.clip(0)))
    # The matte takes a crumb of paint inside a chip for rust, where it would be a pale speck.
    enclosed = step(fields.blur(bare, 2.2), 0.45, 0.7)
    color = mix(mix(ground(fields, _PAINT), _STAIN, stain), rust, np.maximum(bare, enclosed))

    corroded = 0.75 * plates + 0.19 * crumbs + 0.12 * grit - 1.1 * pits - 1.3
    blisters = 0.9 * fields.blur(bare, 2)
    depth = fields.blur(blisters * (1 - bare) + corroded * bare, 0.5)
    roughness = 0.45 + 0.4 * stain
    roughness += (0.88 + 0.08 * step(powder, -1, 1) + 0.015 * grit - roughness) * bare
    return finish(color, depth, roughness, np.zeros_like(depth))

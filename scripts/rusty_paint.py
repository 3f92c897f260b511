"""Draw rusty paint with all six maps, for the bundled model. It is procedural, and no photo.

Run it with .venv's Python. The maps are the same every time.
"""

import argparse
from pathlib import Path

import numpy as np
from sources.fields import Fields, mix, ramp, step

from cooc_blender.core import save_maps
from cooc_blender.core.base.arrays import Array, Maps

SIDE = 720
_KEPT = np.s_[76:-4, 40:-40]
"""The filters wrap round, so the edges are cut off."""

_PAINT, _FADED_PAINT = (0.27, 0.50, 0.53), (0.40, 0.60, 0.60)
_PRIMER, _STEEL, _STAIN = (0.72, 0.69, 0.60), (0.46, 0.45, 0.44), (0.55, 0.33, 0.14)
_RUST_RAMP = np.array(
    [
        (0.13, 0.08, 0.07),
        (0.25, 0.13, 0.09),
        (0.40, 0.20, 0.11),
        (0.58, 0.29, 0.12),
        (0.72, 0.44, 0.2),
    ]
)
_WEAR = {0.3: -2.9, 0.4: -0.85, 0.51: -0.55, 0.59: 0.2, 0.68: 0.5, 0.77: 2.4}
"""The mean wear along the way from the top left corner to the bottom right one."""


def _wear(fields: Fields) -> Array:
    """How worn each pixel is. The paint has gone where this is above 0."""
    way = np.indices((SIDE, SIDE)).mean(axis=0) / SIDE + 0.035 * fields.noise(400, 3.5)
    chips = 0.45 * fields.flakes(20) + 0.25 * fields.flakes(8) + 0.68 * fields.noise(75, 1.8)
    return np.interp(way, list(_WEAR), list(_WEAR.values())) + chips


def rusty_paint() -> Maps:
    fields = Fields(SIDE, seed=7)
    wear, grit = _wear(fields), fields.noise(5, 0.6)
    rim = 0.24 * np.clip(0.7 + fields.noise(40), 0, 2)
    bare, stripped = step(wear, -0.05, 0.05), step(wear + rim, -0.05, 0.05)
    steel = bare * step(fields.noise(60, 2) - 2 * wear, 0.4, 1.6)
    scale = fields.flakes(10) * 0.35 + fields.noise(22, 1.1)

    tone = 2.55 + 0.3 * scale + 0.26 * grit + 0.36 * fields.noise(70, 1.6)
    tone -= 0.35 * np.clip(fields.blur(wear, 2), 0, 2)
    rust = ramp(tone, _RUST_RAMP)
    brushed = fields.noise(9, 1, stretch=9)
    paint = mix(np.array(_PAINT), _FADED_PAINT, step(fields.noise(70) + 0.5 * brushed, -3, 5))
    drips = fields.run_down(bare, 22) * np.clip(0.8 + 0.55 * fields.noise(14, 1.2, 14), 0, 2)
    stain = np.clip(1.15 * drips + 0.5 * fields.blur(bare, 2.5), 0, 0.75) * (1 + 0.1 * grit)
    coat = mix(mix(paint, _PRIMER, stripped), _STAIN, stain)
    color = mix(mix(coat, rust, bare), _STEEL, steel) * (1 + 0.02 * grit[..., None])

    blisters = fields.blur(step(wear, -1.3, -0.1), 1.6)
    coated = 1.6 + 1.3 * blisters + 0.04 * brushed - 0.9 * stripped
    corroded = (0.5 * fields.blur(scale, 0.7) + 0.13 * grit) * (1 - steel)
    depth = fields.blur(coated + (corroded - coated) * bare, 0.6)
    across, down = ((np.roll(depth, -1, axis) - np.roll(depth, 1, axis)) / 2 for axis in (1, 0))
    normal = np.dstack([-across, down, np.full_like(depth, 1.3)])
    ao = 1 - 0.4 * np.clip(fields.blur(depth, 2.5) - depth, 0, 1.5)
    roughness = 0.36 + 0.35 * stain + 0.2 * stripped + 0.02 * brushed
    roughness += (0.88 + 0.03 * grit - 0.45 * steel - roughness) * bare
    maps = {
        "color": color * ao[..., None] ** 0.6,
        "normal": normal / np.linalg.norm(normal, axis=2, keepdims=True) / 2 + 0.5,
        "roughness": roughness,
        "height": np.round(110 + 28 * depth) / 255,
        "metallic": steel,
        "ao": ao,
    }
    return {name: np.atleast_3d(one[_KEPT]).clip(0, 1) for name, one in maps.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the colour map's file; the others go beside it")
    save_maps(rusty_paint(), parser.parse_args().output)

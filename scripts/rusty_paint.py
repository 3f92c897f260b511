"""Draw rusty paint with all six maps, for the bundled model. It is procedural, and no photo.

Run it with .venv's Python. The maps are the same every time.
"""

import argparse
from pathlib import Path

import numpy as np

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


class Fields:
    """Makes random fields (SIDE, SIDE) that tile, and filters them."""

    def __init__(self) -> None:
        self.random = np.random.default_rng(7)
        self.down, self.across = np.meshgrid(*[np.fft.fftfreq(SIDE)] * 2, indexing="ij")
        self.frequency = np.hypot(self.down, self.across)

    def filtered(self, field: Array, response: Array) -> Array:
        return np.fft.ifft2(np.fft.fft2(field) * response).real

    def blur(self, field: Array, deviation: float) -> Array:
        return self.filtered(field, np.exp(-2 * (np.pi * deviation * self.frequency) ** 2))

    def noise(self, longest: float, slope: float = 1.3, stretch: float = 1) -> Array:
        """Fractal noise of unit deviation, with waves up to about `longest` pixels."""
        frequency = np.hypot(self.down * stretch, self.across)
        response = frequency**2 / (frequency**2 + longest**-2) ** (1 + slope / 2)
        field = self.filtered(self.random.standard_normal((SIDE, SIDE)), response)
        return field / field.std()

    def flakes(self, size: int) -> Array:
        """Voronoi cells about `size` pixels wide, each with a random value."""
        count = SIDE // size
        seeds, values = self.random.random((2, count, count)), self.random.normal(size=count**2)
        at = (np.indices((SIDE, SIDE)) + [self.noise(14) * size / 12 for _ in "yx"]) / size
        nearest, field = np.full((SIDE, SIDE), np.inf), np.zeros((SIDE, SIDE))
        for offset in np.ndindex(3, 3):
            cell = np.floor(at).astype(int) + np.reshape(offset, (2, 1, 1)) - 1
            y, x = cell % count
            distance = np.hypot(*(cell + seeds[:, y, x] - at))
            field = np.where(distance < nearest, values[y * count + x], field)
            nearest = np.minimum(nearest, distance)
        return self.blur(field, 0.7)

    def run_down(self, field: Array, length: float) -> Array:
        """Smear a field downward, as rain does."""
        return self.filtered(self.blur(field, 0.8), 1 / (1 + 2j * np.pi * self.down * length))


def _step(values: Array, start: float, end: float) -> Array:
    share = np.clip((values - start) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)


def _mix(below: Array, above: Array | tuple[float, ...], share: Array) -> Array:
    return below + (np.asarray(above) - below) * share[..., None]


def _wear(fields: Fields) -> Array:
    """How worn each pixel is. The paint has gone where this is above 0."""
    way = np.indices((SIDE, SIDE)).mean(axis=0) / SIDE + 0.035 * fields.noise(400, 3.5)
    chips = 0.45 * fields.flakes(20) + 0.25 * fields.flakes(8) + 0.68 * fields.noise(75, 1.8)
    return np.interp(way, list(_WEAR), list(_WEAR.values())) + chips


def rusty_paint() -> Maps:
    fields = Fields()
    wear, grit = _wear(fields), fields.noise(5, 0.6)
    rim = 0.24 * np.clip(0.7 + fields.noise(40), 0, 2)
    bare, stripped = _step(wear, -0.05, 0.05), _step(wear + rim, -0.05, 0.05)
    steel = bare * _step(fields.noise(60, 2) - 2 * wear, 0.4, 1.6)
    scale = fields.flakes(10) * 0.35 + fields.noise(22, 1.1)

    tone = 2.55 + 0.3 * scale + 0.26 * grit + 0.36 * fields.noise(70, 1.6)
    tone -= 0.35 * np.clip(fields.blur(wear, 2), 0, 2)
    rust = np.dstack([np.interp(tone, range(len(_RUST_RAMP)), one) for one in _RUST_RAMP.T])
    brushed = fields.noise(9, 1, stretch=9)
    paint = _mix(np.array(_PAINT), _FADED_PAINT, _step(fields.noise(70) + 0.5 * brushed, -3, 5))
    drips = fields.run_down(bare, 22) * np.clip(0.8 + 0.55 * fields.noise(14, 1.2, 14), 0, 2)
    stain = np.clip(1.15 * drips + 0.5 * fields.blur(bare, 2.5), 0, 0.75) * (1 + 0.1 * grit)
    coat = _mix(_mix(paint, _PRIMER, stripped), _STAIN, stain)
    color = _mix(_mix(coat, rust, bare), _STEEL, steel) * (1 + 0.02 * grit[..., None])

    blisters = fields.blur(_step(wear, -1.3, -0.1), 1.6)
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

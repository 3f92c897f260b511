"""Noise as a pure function of seed, stream, channel and position.

NumPy's random streams may change between versions and cannot be entered at a position, so this
is an integer hash. Changing anything here changes every texture that users have made.
"""

import math
from statistics import NormalDist

import numpy as np

from .arrays import Array

SeedMix = tuple[tuple[int, float], ...]
"""Seeds with weights whose squares sum to 1, so that their mix keeps the noise's variance."""

_NORMAL_QUANTILES = np.array(
    [NormalDist().inv_cdf((i + 0.5) / 256) for i in range(256)], np.float32
)
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def _scramble(value: Array) -> Array:
    """The SplitMix64 finaliser, in place."""
    value ^= value >> np.uint64(30)
    value *= np.uint64(0xBF58476D1CE4E5B9)
    value ^= value >> np.uint64(27)
    value *= np.uint64(0x94D049BB133111EB)
    value ^= value >> np.uint64(31)
    return value


def hash_points(key: tuple[int, ...], numbers: Array) -> Array:
    """Hash `key` and each of some whole `numbers` to 64 bits: uint64, of the same shape."""
    state = np.zeros(1, np.uint64)
    for part in key:
        state = _scramble((state + np.uint64(part % 2**64)) * _GOLDEN_GAMMA + _GOLDEN_GAMMA)
    return _scramble(state + numbers.astype(np.int64).view(np.uint64) * _GOLDEN_GAMMA)


def hash_grid(key: tuple[int, ...], ys: Array, xs: Array) -> Array:
    """Hash `key` and each position to 64 bits: uint64 (len(ys), len(xs)).

    Positions are integers and may be negative. Each `key` gives an independent stream.
    """
    return _scramble(
        hash_points(key, ys)[:, None] + xs.astype(np.int64).view(np.uint64) * _GOLDEN_GAMMA
    )


def uniform_grid(key: tuple[int, ...], ys: Array, xs: Array) -> Array:
    """Uniform values in [0, 1): float64 (len(ys), len(xs))."""
    return (hash_grid(key, ys, xs) >> np.uint64(11)) * 2.0**-53


def normal_noise(seeds: SeedMix, level: int, channels: int, ys: Array, xs: Array) -> Array:
    """Standard normal noise: float32 (len(ys), len(xs), channels). Each hash gives 8 channels."""
    total = None
    for seed, weight in seeds:
        groups = [hash_grid((seed, level, group), ys, xs) for group in range(-(-channels // 8))]
        octets = np.stack(groups, axis=-1).astype("<u8", copy=False).view(np.uint8)
        noise = (_NORMAL_QUANTILES * np.float32(weight)).take(octets[..., :channels])
        total = noise if total is None else total + noise
    assert total is not None
    return total


def mix_seeds(seed: int, travel: float, period: int = 0) -> SeedMix:
    """Interpolate between the seeds on either side of `seed + travel`, for animated noise.

    The weights are a cosine and a sine (spherical interpolation), which keeps the variance. With a
    `period`, the seeds repeat after that many, so the animation loops.
    """
    whole = math.floor(travel)
    angle = (travel - whole) * math.pi / 2
    current, following = (seed + (step % period if period else step) for step in (whole, whole + 1))
    if angle == 0 or current == following:
        return ((current, 1.0),)
    return (current, math.cos(angle)), (following, math.sin(angle))

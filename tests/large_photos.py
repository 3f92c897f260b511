"""Drawn photos with large things and a fine grain."""

import numpy as np

from cooc_blender.core.base.filters import gaussian_blur, resize

GRAIN = 0.04
"""The deviation of the grain."""
PAINT, STONE = np.array([0.8, 0.8, 0.75]), np.array([0.35, 0.25, 0.2])


def blobs(side, width, seed=0):
    """Smooth noise with a deviation of 1."""
    small = np.random.default_rng(seed).normal(size=(side // 4, side // 4)).astype(np.float32)
    noise = gaussian_blur(small, width / 4)
    return (resize(0.5 + 0.1 * noise / noise.std(), (side, side)) - 0.5) * 10


def grainy(color, seed=1):
    noise = np.random.default_rng(seed).normal(0, GRAIN, (*color.shape[:2], 1))
    return (color + noise).clip(0, 1).astype(np.float32)


def flaking(side=512):
    """Paint that is whole on the left and gone on the right. Its maps follow its brightness."""
    bare = blobs(side, side / 50) + np.linspace(-4, 4, side) > 0
    color = grainy(np.where(bare[..., None], STONE, PAINT))
    down, across = np.gradient(color[..., 0])
    normal = np.dstack([0.5 - across, 0.5 + down, np.ones_like(down)]).clip(0, 1)
    return {"color": color, "normal": normal, "height": color[..., :1] / 1.001}


def planks(side=640, angle=0.0, even=False):
    """Upright planks of many colours, with dark gaps and blotches of their own."""
    rng = np.random.default_rng(3)
    at = (np.arange(side) + 1j * np.arange(side)[:, None]) * np.exp(1j * np.radians(angle))
    gaps = np.cumsum(np.full(80, 64) if even else rng.integers(50, 90, 80)) - 1500
    number = np.searchsorted(gaps, at.real)
    color = rng.uniform(0.3, 0.75, (81, 1)) * rng.uniform(0.75, 1, (81, 3))
    color = color[number] + 0.025 * blobs(side, 6)[..., None]
    return grainy(np.where((gaps[number] - at.real < 5)[..., None], 0.1, color))


def marble(side=768):
    """Bands that run across, and wander up and down."""
    height = np.arange(side)[:, None] + 22 * blobs(side, side / 9, 5)
    tones = gaussian_blur(np.random.default_rng(2).normal(size=(2 * side, 1)).astype("f4"), 5)[:, 0]
    tone = np.interp(height + side / 2, np.arange(2 * side), tones / tones.std())
    return grainy(0.5 + 0.12 * tone[..., None] * (1, 0.8, 0.5))


def grain_of(image):
    """The deviation of the finest detail, which in these photos is `GRAIN`."""
    grey = image[..., :3].mean(axis=2)
    return float(np.median(np.abs(np.diff(grey, axis=0)))) / 0.954

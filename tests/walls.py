"""Drawn walls, whose lattices are known."""

import numpy as np


def wall(course=24, length=64, side=384, bond=0.5, angle=0.0):
    """Bricks of random shades in pale mortar. Each course is shifted by `bond` of a brick."""
    rng = np.random.default_rng(0)
    at = (np.arange(side) + 1j * np.arange(side)[:, None]) * np.exp(1j * np.radians(angle))
    row, down = np.divmod(at.imag, course)
    column, across = np.divmod(at.real + bond * length * row, length)
    shade = rng.uniform(0.75, 1.1, (61, 61, 1))[row.astype(int) % 61, column.astype(int) % 61]
    color = np.where(((down < 4) | (across < 4))[..., None], 0.75, shade * (0.6, 0.28, 0.2))
    return (color + rng.normal(0, 0.015, (side, side, 1))).clip(0, 1).astype(np.float32)


def wave_strength(color, across, down):
    """The share of an image's variance in one wave, given as cycles over the whole image."""
    grey = color.mean(axis=2) - color.mean()
    power = np.abs(np.fft.fft2(grey)) ** 2
    return 2 * power[down, across] / power.sum()

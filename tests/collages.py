"""Collages of materials that have the same colours and differ only in grain."""

import numpy as np


def noise(side, across, down, seed=0):
    """Gaussian noise of variance 1, blurred by so many pixels in each direction."""
    fy, fx = np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)
    gain = np.exp(-2 * np.pi**2 * ((fx * across) ** 2 + (fy * down) ** 2))
    white = np.random.default_rng(seed).normal(size=(side, side))
    blurred = np.fft.irfft2(np.fft.rfft2(white) * gain)
    return blurred / blurred.std()


def wood(side, ring=14, seed=0):
    rings = np.sin(2 * np.pi * (np.arange(side) / ring + 0.6 * noise(side, 20, 70, seed)))
    return rings + 0.7 * noise(side, 0.6, 12, seed + 1) + 0.2 * noise(side, 0, 0, seed + 2)


def rock(side, seed=0):
    return sum(size**0.3 * noise(side, size, size, seed + n) for n, size in enumerate((0.6, 2, 6)))


def same_colors(grain, contrast=0.08):
    """Give any picture one mean colour and contrast: sRGB (h, w, 3)."""
    grey = np.atleast_3d(grain).mean(axis=2, keepdims=True)
    return ((0.5 + contrast * (grey - grey.mean()) / grey.std()) * (1, 0.92, 0.8)).clip(0, 1)


def regions(shape, count, side, seed=0):
    """Labels (side, side) of `count` "wedges", wavy "bands", "cells", or "discs" on a ground."""
    rng = np.random.default_rng(seed)
    at = (np.arange(side) + 1j * np.arange(side)[:, None]) / side - (0.5 + 0.5j)
    at = at * np.exp(2j * np.pi * rng.random())
    ring = np.exp(2j * np.pi * np.arange(count) / count)
    if shape == "wedges":
        return ((np.angle(at) + 1.3 * np.abs(at)) / (2 * np.pi) * count // 1 % count).astype(int)
    if shape == "bands":
        across = at.real + 0.05 * np.sin(9 * at.imag)
        return np.searchsorted(np.quantile(across, np.arange(1, count) / count), across)
    if shape == "cells":
        return np.abs(at[..., None] - ring * rng.uniform(0.1, 0.45, count)).argmin(axis=2)
    inside = np.abs(at[..., None] - 0.29 * ring[1:]) < 0.19
    return inside @ np.arange(1, count)

"""Plain measures of colour images (h, w, 3), in NumPy."""

import numpy as np

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.filters import box_weights, separable_filter

from ..sampling import window_sums


def blur(image: Array, width: int) -> Array:
    """Return `image` under a box blur of `width` pixels, renormalised at the edges."""
    rows, columns = (box_weights(np.arange(n) + 0.5, width, n) for n in image.shape[:2])
    return separable_filter(
        rows / rows.sum(1, keepdims=True), columns / columns.sum(1, keepdims=True), image
    )


def fine_detail(image: Array) -> Array:
    """High-pass filter `image`, by subtracting a 7 px box blur."""
    return image - blur(image, 7)


def band_contrasts(image: Array) -> Array:
    """Return the RMS contrast (3,) in the frequency bands of about 3, 9 and 27 pixels."""
    levels = [image, *(blur(image, width) for width in (3, 9, 27))]
    return np.sqrt(np.square(np.diff(levels, axis=0)).mean(axis=(1, 2, 3))) + 1e-4


def correlation(a: Array, b: Array) -> float:
    """Return the cosine similarity of two arrays, from -1 to 1. Their means are not removed."""
    return float((a * b).sum() / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12))


def best_match(square: Array, image: Array) -> float:
    """Return the peak normalised cross-correlation of `square` with `image`, found by FFT."""
    shape, side = image.shape[:2], len(square)
    spectrum = np.fft.rfft2(image, axes=(0, 1)) * np.fft.rfft2(square, shape, axes=(0, 1)).conj()
    products = np.fft.irfft2(spectrum.sum(axis=2), shape)
    energy = window_sums(np.square(image).sum(axis=2), side)
    products = products[: len(energy), : energy.shape[1]]
    return float(
        (products / np.sqrt(np.maximum(energy, 1e-4))).max() / (np.linalg.norm(square) + 1e-9)
    )

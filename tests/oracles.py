"""Slow, obvious versions of the formulas, to test the fast ones against."""

import numpy as np


def literal_counts(color, palette, rows, columns):
    """Eq. 1 and 2 as written: every pixel p of the patch with every q in the window around it."""
    color = color.astype(np.float64)
    soft = np.exp(-((color[:, :, None] - palette.centers) ** 2 / palette.variances).sum(axis=3))
    counts = np.zeros((len(palette), len(palette)))
    ys, xs = np.indices(color.shape[:2])
    for py in rows:
        for px in columns:
            window = (np.abs(ys - py) <= 25) & (np.abs(xs - px) <= 25)
            weights = np.exp(-((ys[window] - py) ** 2 + (xs[window] - px) ** 2) / (2 * 51))
            counts += np.outer(soft[py, px], (weights[:, None] * soft[window]).sum(axis=0))
    return (counts + counts.T) / 2


def literal_matrix(color, palette, rows, columns):
    counts = literal_counts(color, palette, rows, columns)
    return counts / counts.sum()


def literal_convolution(image, conv):
    kernel = len(conv.weight)
    height, width = (side - kernel + 1 for side in image.shape[:2])
    total = conv.bias + sum(
        image[y : y + height, x : x + width].astype(np.float64) @ conv.weight[y, x]
        for y in range(kernel)
        for x in range(kernel)
    )
    return np.where(total > 0, total, total * conv.slope)

"""A generator's convolutions and upsampling, on float32 arrays (height, width, channels).

Convolutions are unpadded: each side shrinks by the kernel's size less 1. They run in bands of
rows that fit the processor's cache, and all their multiplications are matrix products.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from ...base.arrays import Array
from ...base.blas import matmul
from .network import Conv
from .winograd import POINTS, TILE, transform_inputs, transform_outputs

_IM2COL_MAX_INPUTS = 16
"""Up to this many input channels, im2col is the fastest method."""
_WINOGRAD_MIN_OUTPUTS = 24
"""With fewer output channels than this, Winograd's transforms cost more than they save."""
_BAND_VALUES = 2**17
"""About how many numbers a band's intermediate arrays hold."""


def convolve(image: Array, conv: Conv) -> Array:
    """Apply `conv` with its bias and leaky ReLU, by the fastest method for its shape."""
    kernel, _, inputs, outputs = conv.weight.shape
    if kernel == 1 or inputs <= _IM2COL_MAX_INPUTS:
        return _by_im2col(image, conv)
    if kernel == 3 and outputs >= _WINOGRAD_MIN_OUTPUTS:
        return _by_winograd(image, conv)
    return _by_kn2row(image, conv)


def activate(values: Array, slope: float) -> Array:
    """A leaky ReLU, in place."""
    return values if slope == 1 else np.maximum(values, values * np.float32(slope), out=values)


def _by_im2col(image: Array, conv: Conv) -> Array:
    """Copy each pixel's window into a row, and multiply those by the kernel (im2col)."""
    kernel, _, inputs, outputs = conv.weight.shape
    windows = sliding_window_view(np.ascontiguousarray(image), (kernel, kernel, inputs))
    height, width = windows.shape[:2]
    weight = conv.weight.reshape(-1, outputs)
    out = np.empty((height, width * outputs), np.float32)
    bias = np.tile(conv.bias, width)
    band = max(1, _BAND_VALUES // (width * max(weight.shape)))
    for top in range(0, height, band):
        products = matmul(windows[top : top + band].reshape(-1, len(weight)), weight)
        result = np.add(products.reshape(-1, len(bias)), bias, out=out[top : top + band])
        activate(result, conv.slope)
    return out.reshape(height, width, outputs)


def _by_winograd(image: Array, conv: Conv) -> Array:
    """Convolve with a 3 x 3 kernel by Winograd's F(4 x 4, 3 x 3)."""
    height, width, inputs = image.shape
    outputs = len(conv.bias)
    rows, columns = (-(-(side - 2) // TILE) for side in (height, width))
    padded = np.empty((rows * TILE + 2, columns * TILE + 2, inputs), np.float32)
    padded[:height, :width], padded[height:], padded[:, width:] = image, 0, 0
    row_stride, column_stride, channel_stride = padded.strides
    tiles = as_strided(
        padded,
        (POINTS, POINTS, rows, columns, inputs),
        (row_stride, column_stride, TILE * row_stride, TILE * column_stride, channel_stride),
    )
    out = np.empty((rows, TILE, columns, TILE, outputs), np.float32)
    band = max(1, _BAND_VALUES // (TILE**2 * columns * outputs))
    for top in range(0, rows, band):
        transformed = transform_inputs(np.ascontiguousarray(tiles[:, :, top : top + band]))
        products = matmul(transformed.reshape(POINTS**2, -1, inputs), conv.winograd_weight)
        result = activate(transform_outputs(products, conv.bias), conv.slope)
        result = result.reshape(TILE, TILE, -1, columns, outputs)
        out[top : top + band] = result.transpose(2, 0, 3, 1, 4)
    return out.reshape(rows * TILE, columns * TILE, outputs)[: height - 2, : width - 2]


def _by_kn2row(image: Array, conv: Conv) -> Array:
    """Multiply every pixel by every tap of the kernel, then add the shifted results (kn2row).

    The results are held as planes, since NumPy adds slowly along a few channels.
    """
    kernel, _, inputs, outputs = conv.weight.shape
    height, width = len(image) - kernel + 1, image.shape[1]
    taps = conv.weight.swapaxes(2, 3).reshape(-1, inputs)
    out = np.empty((outputs, height * width), np.float32)
    band = max(8 * kernel, 2 * _BAND_VALUES // (width * len(taps)))
    for top in range(0, height, band):
        pixels = image[top : top + band + kernel - 1].reshape(-1, inputs)
        products = matmul(taps, pixels.T).reshape(kernel, kernel, outputs, -1)
        count = len(pixels) - (kernel - 1) * (width + 1)
        total = out[:, top * width :][:, :count]
        total[:] = conv.bias[:, None]
        for y, x in np.ndindex(kernel, kernel):
            total += products[y, x, :, y * width + x :][:, :count]
        activate(total, conv.slope)
    return out.reshape(outputs, height, width).transpose(1, 2, 0)[:, : width - kernel + 1]


def convolve_doubled(image: Array, weight: Array, smooth: bool) -> Array:
    """`upsample(image, smooth)` convolved with `weight`, with a quarter of the multiplications.

    Upsampling puts zeros between the samples and then blurs them with binomial weights. The blur
    commutes with the convolution, so it can come last, and the zeros need no multiplying.
    """
    kernel, _, inputs, outputs = weight.shape
    height, width = image.shape[:2]
    taps = weight.transpose(2, 0, 1, 3).reshape(inputs, -1) / np.float32(16 if smooth else 1)
    scattered = np.zeros((2 * height + kernel, 2 * width + kernel, outputs), np.float32)
    band = max(1, 2 * _BAND_VALUES // (width * taps.shape[1]))
    for top in range(0, height, band):
        products = matmul(image[top : top + band], taps).reshape(-1, width, kernel, kernel, outputs)
        for y, x in np.ndindex(kernel, kernel):
            target = scattered[2 * top + kernel - y :: 2, kernel - x :: 2]
            target[: len(products), :width] += products[:, :, y, x]
    scattered = scattered[
        kernel - smooth : 2 * height + smooth, kernel - smooth : 2 * width + smooth
    ]
    passes = 3 if smooth else 1
    out = np.empty((len(scattered) - passes, scattered.shape[1] - passes, outputs), np.float32)
    band = max(4 * passes, _BAND_VALUES // (2 * scattered[0].size))
    for top in range(0, len(out), band):
        part = scattered[top : top + band + passes]
        for _ in range(passes):
            part = part[1:] + part[:-1]
        for _ in range(passes - 1):
            part = part[:, 1:] + part[:, :-1]
        np.add(part[:, 1:], part[:, :-1], out=out[top : top + band])
    return out


def _double(image: Array, axis: int, blend: float) -> Array:
    """Upsample one axis from n to 2n - 2 samples. `blend` is the weight of the farther sample."""
    shape = list(image.shape)
    shape[axis] = 2 * shape[axis] - 2
    out = np.empty(shape, np.float32)
    source, target = image.swapaxes(0, axis), out.swapaxes(0, axis)
    step = source[1:] - source[:-1]
    step *= blend
    np.add(source[:-1], step, out=target[0::2])
    np.subtract(source[1:], step, out=target[1::2])
    return out


def upsample(image: Array, smooth: bool) -> Array:
    """Upsample by 2, bilinearly if `smooth` or else by nearest neighbour.

    The outermost samples are dropped, so a side of n becomes 2n - 2.
    """
    blend = 0.25 if smooth else 0.0
    return _double(_double(image, 1, blend), 0, blend)

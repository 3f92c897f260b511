"""The two operations of a generator, in NumPy, on (height, width, channels) float32 arrays."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .arrays import Array
from .network import Conv

# OpenBLAS keeps a product of up to this many multiplications on the calling thread. For narrow
# layers its own threads gain almost nothing, whereas a tile per core gains nearly in full.
_SMALL_PRODUCT = 2**18 - 1
_PIXELS_PER_PASS = 2048


def convolve(image: Array, conv: Conv) -> Array:
    """An unpadded convolution with bias and leaky ReLU: each side shrinks by the kernel less 1.

    Read as one long row of pixels, the image already holds each kernel row's input side by side,
    and every `kernel`-th of those windows forms a plain matrix. So nothing is copied into
    columns: the products run on views, and the kernel's rows are summed afterwards.
    """
    kernel, _, inputs, outputs = conv.weight.shape
    height, width = image.shape[:2]
    run = _SMALL_PRODUCT // (kernel * inputs * outputs) // 4 * 4
    run = min(run, 128) if run else 256
    group = kernel * run
    count = (height - kernel + 1) * width
    groups = -(-count // group)

    # The last group reads past the image, into zeros.
    flat = np.empty((groups * group + (kernel - 1) * (width + 1), inputs), np.float32)
    flat[: height * width].reshape(image.shape)[:] = image
    flat[height * width :] = 0
    pixel = flat.strides[0]
    windows = as_strided(
        flat,
        (groups, kernel, kernel, run, kernel * inputs),
        (group * pixel, width * pixel, pixel, kernel * pixel, flat.itemsize),
    )
    weight = conv.weight.reshape(kernel, 1, kernel * inputs, outputs)
    bias = np.tile(conv.bias, group)

    out = np.empty((groups, group * outputs), np.float32)
    step = max(1, _PIXELS_PER_PASS // group)
    scratch = np.empty((kernel, step, run, kernel, outputs), np.float32)
    for start in range(0, groups, step):
        total = out[start : start + step]
        rows = scratch[:, : len(total)]
        np.matmul(windows[start : start + step], weight, out=rows.transpose(1, 0, 3, 2, 4))
        parts = [row.reshape(total.shape) for row in rows]
        np.add(parts[0], bias, out=total)
        for part in parts[1:]:
            total += part
        if conv.slope != 1:
            np.maximum(total, np.multiply(total, conv.slope, out=parts[0]), out=total)
    return out.reshape(-1, outputs)[:count].reshape(-1, width, outputs)[:, : width - kernel + 1]


def _double(image: Array, axis: int, blend: float) -> Array:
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
    """Twice the resolution, bilinear or nearest, less the outermost samples: n becomes 2n - 2."""
    blend = 0.25 if smooth else 0.0
    return _double(_double(image, 1, blend), 0, blend)

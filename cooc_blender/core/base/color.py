"""Conversions between colour encodings."""

import numpy as np

from .arrays import Array
from .blas import matmul


def to_linear(srgb: Array) -> Array:
    curve = ((np.maximum(srgb, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(srgb <= 0.04045, srgb / 12.92, curve)


def to_srgb(linear: Array) -> Array:
    linear = np.clip(linear, 0, 1)
    curve = 1.055 * linear ** (1 / 2.4) - 0.055
    return np.where(linear <= 0.0031308, linear * 12.92, curve).astype(np.float32)


def brightness(rgb: Array) -> Array:
    """Rec. 709 luma of (..., 3) values."""
    return rgb[..., 0] * 0.2126 + rgb[..., 1] * 0.7152 + rgb[..., 2] * 0.0722


def mask_from_rgba(rgba: Array) -> Array:
    """Any picture (height, width, 4) as a mask: white is on; black and transparent are off."""
    return np.clip(brightness(rgba) * rgba[..., 3], 0, 1)


def quantize(values: Array, bits: int = 8) -> Array:
    """Values in 0..1 as 8- or 16-bit integers."""
    scaled = np.clip(values, 0, 1) * np.float32(2**bits - 1)
    scaled += 0.5
    return scaled.astype(np.uint8 if bits == 8 else np.uint16)


def needed_bits(values: Array) -> int:
    """8 if that many hold `values` (h, w, ...) in 0..1 without loss, or else 16."""
    for row in values:
        scaled = row * np.float32(255)
        if np.abs(scaled - np.rint(scaled)).max() > 1e-3:
            return 16
    return 8


def dequantize(values: Array) -> Array:
    """Unsigned integers as float32 in 0..1."""
    return np.divide(values, np.iinfo(values.dtype).max, dtype=np.float32)


_TO_XYZ = np.array(
    [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8727]], np.float32
)
"""From linear sRGB, with each row divided by the white point's value."""


def to_lab(srgb: Array) -> Array:
    xyz = matmul(to_linear(srgb), _TO_XYZ.T)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 4 / 29), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)

"""Conversions between colour encodings."""

import numpy as np

from .arrays import Array
from .blas import matmul

LUMA = (0.2126, 0.7152, 0.0722)


def to_linear(srgb: Array) -> Array:
    """Decode sRGB values in 0..1 to linear light."""
    curve = ((np.maximum(srgb, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(srgb <= 0.04045, srgb / 12.92, curve)


def to_srgb(linear: Array) -> Array:
    """Encode linear values as float32 sRGB, clipping them to 0..1 first."""
    linear = np.clip(linear, 0, 1)
    curve = 1.055 * linear ** (1 / 2.4) - 0.055
    return np.where(linear <= 0.0031308, linear * 12.92, curve).astype(np.float32)


def brightness(rgb: Array) -> Array:
    """Rec. 709 luma of (..., 3) values."""
    return rgb[..., 0] * LUMA[0] + rgb[..., 1] * LUMA[1] + rgb[..., 2] * LUMA[2]


def mask_from_rgba(rgba: Array) -> Array:
    """Convert RGBA (h, w, 4) to a mask (h, w) in 0..1: white is 1, black and transparent are 0."""
    return np.clip(brightness(rgba) * rgba[..., 3], 0, 1)


def quantize(values: Array, bits: int = 8) -> Array:
    """Round values in 0..1 to uint8 or uint16, clipping any outside that range."""
    scaled = np.clip(values, 0, 1) * np.float32(2**bits - 1)
    scaled += 0.5
    return scaled.astype(np.uint8 if bits == 8 else np.uint16)


def needed_bits(values: Array) -> int:
    """Return 8 if `values` (h, w, ...) in 0..1 fit in 8 bits without loss, and otherwise 16."""
    for row in values:
        scaled = row * np.float32(255)
        if np.abs(scaled - np.rint(scaled)).max() > 1e-3:
            return 16
    return 8


def dequantize(values: Array) -> Array:
    """Convert unsigned integers to float32 in 0..1."""
    return np.divide(values, np.iinfo(values.dtype).max, dtype=np.float32)


_TO_XYZ = np.array(
    [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8727]], np.float32
)
"""Linear sRGB to CIE XYZ, with each row divided by the D65 white point's value."""


def to_lab(srgb: Array) -> Array:
    """Convert sRGB (..., 3) in 0..1 to CIELAB (..., 3), with L in 0..100."""
    xyz = matmul(to_linear(srgb), _TO_XYZ.T)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 4 / 29), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)

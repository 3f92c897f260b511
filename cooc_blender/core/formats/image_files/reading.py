"""Turning decoded pixels into upright sRGB images with straight alpha."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np

from ...base.arrays import Array
from ...base.color import to_srgb
from .color_tags import tagged_profile
from .header import Header
from .profiles import read_profile

_BAND_PIXELS = 2**16


class ImageReader(Protocol):
    """A function that loads an image file. Blender and the trainer each supply one."""

    def __call__(self, path: Path, *, data: bool = False) -> Array:
        """RGBA float32 (h, w, 4) in 0..1, upright, top row first.

        Colour is converted to sRGB. With `data` the file's own numbers are kept, as masks,
        heights and normals need.
        """


def as_rgba(pixels: Array) -> Array:
    """Expand grey, grey and alpha, or RGB (h, w, channels) to RGBA. RGBA is returned as it is."""
    channels = pixels.shape[2]
    if channels == 4:
        return pixels
    rgba = np.ones((*pixels.shape[:2], 4), np.float32)
    rgba[..., :3] = pixels if channels == 3 else pixels[..., :1]
    if channels == 2:
        rgba[..., 3] = pixels[..., 1]
    return rgba


def unpremultiply(rgba: Array) -> None:
    """Divide colour by alpha in place, except where alpha is nearly zero."""
    np.divide(rgba[..., :3], rgba[..., 3:], out=rgba[..., :3], where=rgba[..., 3:] > 1e-6)


def to_upright_srgb(rgba: Array, header: Header, data: bool) -> Array:
    """Turn decoded RGBA (h, w, 4) into what an `ImageReader` returns.

    It undoes premultiplied alpha, clips to 0..1, converts colour to sRGB unless `data` is set, and
    applies the EXIF orientation. Photos are large, so it works in place.
    """
    convert: Callable[[Array], Array] | None = None
    if not data and (
        profile := tagged_profile(header.tags) if header.tags else read_profile(header.profile)
    ):
        convert = None if profile.is_srgb else profile.convert
    elif not data and header.linear:
        convert = to_srgb
    rows = max(1, _BAND_PIXELS // rgba.shape[1])
    for top in range(0, len(rgba), rows):
        band = rgba[top : top + rows]
        if header.linear:
            np.nan_to_num(band, copy=False, posinf=1, neginf=0)
        if header.premultiplied:
            unpremultiply(band)
        np.clip(band, 0, 1, out=band)
        if convert:
            band[..., :3] = convert(band[..., :3])
    return _upright(rgba, header.orientation)


def _upright(image: Array, orientation: int) -> Array:
    if orientation in (5, 6, 7, 8):
        image = image.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        image = image[:, ::-1]
    return image[::-1] if orientation in (3, 4, 7, 8) else image

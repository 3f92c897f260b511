"""Reading image files as people have them."""

import io
import struct
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms, ImageOps, UnidentifiedImageError

from cooc_blender.core.arrays import Array
from cooc_blender.core.color import dequantize, to_srgb
from cooc_blender.core.errors import CoocError
from cooc_blender.core.limits import MAX_PHOTO_PIXELS

_FORMATS = "PNG, JPEG, TIFF, WebP or EXR"


def read_image(path: Path, *, data: bool = False) -> Array:
    """RGBA float32 (h, w, 4) in 0..1, upright, top row first.

    Colour is converted to sRGB. With `data` the file's own numbers are kept, as masks, heights
    and normals need.
    """
    try:
        with path.open("rb") as file:
            head = file.read(32)
    except OSError as error:
        raise CoocError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if head[4:8] == b"ftyp" and head[8:11] in (b"hei", b"mif"):
        raise CoocError(f"{path} is a HEIC photo, which Cooc cannot read: export it as JPEG.")
    kind = _deep_kind(head)
    pixels = _read_deep(path, kind, data) if kind else None
    return _as_rgba(_read_plain(path, data) if pixels is None else pixels)


def _deep_kind(head: bytes) -> str | None:
    """The format, if it is one that can hold more than the 8 bits a channel that Pillow reads."""
    if head.startswith(b"\x89PNG") and head[24:25] == b"\x10":
        return "png"
    if head.startswith(b"v/1\x01"):
        return "exr"
    return "tif" if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")) else None


def _check_pixels(path: Path, width: int, height: int) -> None:
    if width * height > MAX_PHOTO_PIXELS:
        raise CoocError(
            f"{path} is {width} x {height}, over the limit of {MAX_PHOTO_PIXELS // 10**6} "
            "megapixels: reduce or crop it."
        )


def _read_deep(path: Path, kind: str, data: bool) -> Array | None:
    """The pixels of a 16-bit or float file, or None if it turns out to have 8 bits."""
    import OpenImageIO as oiio  # noqa: N813, PLC0415 (slow to load and seldom needed)

    hints = oiio.ImageSpec()
    hints.attribute("oiio:UnassociatedAlpha", 1)
    image = oiio.ImageBuf(str(path), 0, 0, hints)
    spec = image.spec()
    if kind == "tif" and not image.has_error and spec.format.basesize() == 1:
        return None
    _check_pixels(path, spec.width, spec.height)
    if image.has_error or not image.read(force=True, convert=oiio.FLOAT):
        reason = (image.geterror() or oiio.geterror()).strip().partition("\n")[0]
        raise CoocError(f"{path} is damaged ({reason}): save it again as {_FORMATS}.")
    upright = oiio.ImageBufAlgo.reorient(image).get_pixels(oiio.FLOAT)
    pixels = np.nan_to_num(np.asarray(upright)[..., :4])
    if not data and spec.format.basetype in (oiio.HALF, oiio.FLOAT, oiio.DOUBLE):
        colors = 3 if pixels.shape[2] >= 3 else 1
        pixels[..., :colors] = to_srgb(pixels[..., :colors])
    return np.clip(pixels, 0, 1)


def _read_plain(path: Path, data: bool) -> Array:
    Image.MAX_IMAGE_PIXELS = None  # Our own limit gives a clearer message.
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as opened:
            _check_pixels(path, *opened.size)
            upright = ImageOps.exif_transpose(opened)
            rgba = upright.convert("RGBA")
            profile = opened.info.get("icc_profile")
            if profile and not data:
                rgba = _to_srgb(upright, rgba, profile)
            return dequantize(np.asarray(rgba))
    except UnidentifiedImageError as error:
        raise CoocError(f"{path} is not an image that Cooc can read: use {_FORMATS}.") from error
    except (OSError, ValueError, SyntaxError, struct.error) as error:
        raise CoocError(f"{path} is damaged ({error}): save it again as {_FORMATS}.") from error


def _to_srgb(original: Image.Image, rgba: Image.Image, profile: bytes) -> Image.Image:
    source = original if original.mode == "CMYK" else rgba.convert("RGB")
    try:
        embedded = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        srgb = ImageCms.createProfile("sRGB")
        converted = ImageCms.profileToProfile(source, embedded, srgb, outputMode="RGB")
    except (OSError, ImageCms.PyCMSError):
        return rgba  # A grey or broken profile: the numbers as they stand are the best guess.
    assert converted is not None
    converted.putalpha(rgba.getchannel("A"))
    return converted


def _as_rgba(pixels: Array) -> Array:
    channels = pixels.shape[2]
    if channels == 4:
        return pixels
    rgba = np.ones((*pixels.shape[:2], 4), np.float32)
    rgba[..., :3] = pixels if channels == 3 else pixels[..., :1]
    if channels == 2:
        rgba[..., 3] = pixels[..., 1]
    return rgba

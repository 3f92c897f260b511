"""Decoding image files: with Pillow at 8 bits a channel, and otherwise with OpenImageIO."""

import io
import struct
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.color import dequantize
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.formats.image_files.header import Header, cannot_decode, is_heic, read_header
from cooc_blender.core.formats.image_files.profiles import read_profile
from cooc_blender.core.formats.image_files.reading import as_rgba, to_upright_srgb

Image.MAX_IMAGE_PIXELS = None  # Our own limit gives a clearer message.


def read_image(path: Path, *, data: bool = False) -> Array:
    """Read a file as upright float32 RGBA (h, w, 4) in 0..1: the trainer's `ImageReader`.

    Colour is converted to sRGB. With `data`, the file's own numbers are kept.
    """
    if is_heic(path):
        from .heic import decode_heic  # noqa: PLC0415 (slow to load and seldom needed)

        return to_upright_srgb(*decode_heic(path), data)
    header = read_header(path)
    if header.bits != 8 or header.premultiplied:
        return to_upright_srgb(_decode_with_oiio(path), header, data)
    if header.format == "TIFF":  # Pillow has already applied the orientation, for TIFF only.
        header = replace(header, orientation=1)
    return to_upright_srgb(_decode_with_pillow(path, header, data), header, data)


def _decode_with_oiio(path: Path) -> Array:
    import OpenImageIO as oiio  # noqa: N813, PLC0415 (slow to load and seldom needed)

    hints = oiio.ImageSpec()
    hints.attribute("oiio:UnassociatedAlpha", 1)
    if any("\ud800" <= character <= "\udfff" for character in str(path)):
        raise CoocError(f"The name of {path} is not Unicode text: rename it.")
    file = oiio.ImageInput.open(str(path), hints)
    if file is None:
        raise cannot_decode(path, _error_text(oiio.geterror))
    try:
        spec = file.spec()
        colors = 3 if spec.nchannels >= 3 else 1
        pixels = file.read_image(0, 0, 0, colors + (spec.alpha_channel == colors), oiio.FLOAT)
        if pixels is None or pixels.ndim != 3:
            raise cannot_decode(path, _error_text(file.geterror))
    finally:
        file.close()
    return as_rgba(pixels)


def _error_text(last_error: Callable[[], str]) -> str:
    with suppress(UnicodeDecodeError):  # The message may quote the file's raw bytes.
        return last_error() or "it is not a flat picture"
    return "it is garbled"


def _decode_with_pillow(path: Path, header: Header, data: bool) -> Array:
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            Image.open(file, formats=[header.format]) as image,
        ):
            rgba = image.convert("RGBA")
            if header.profile and not data and not read_profile(header.profile):
                rgba = _apply_icc_profile(image, rgba, header.profile)
    except (OSError, ValueError, SyntaxError, struct.error) as error:
        unknown = isinstance(error, Image.UnidentifiedImageError)
        raise cannot_decode(path, "its header is garbled" if unknown else error) from error
    return dequantize(np.asarray(rgba))


def _apply_icc_profile(original: Image.Image, rgba: Image.Image, profile: bytes) -> Image.Image:
    """Convert to sRGB from an ICC profile that the core cannot apply, such as a CMYK one."""
    source = original if original.mode == "CMYK" else rgba.convert("RGB")
    try:
        embedded = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        srgb = ImageCms.createProfile("sRGB")
        converted = ImageCms.profileToProfile(source, embedded, srgb, outputMode="RGB")
    except (OSError, ImageCms.PyCMSError):
        return rgba  # The profile is broken, so the numbers as they stand are the best guess.
    assert converted is not None
    converted.putalpha(rgba.getchannel("A"))
    return converted

"""Decoding the HEIC photos that phones take."""

from pathlib import Path

import numpy as np
import pillow_heif

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.color import dequantize
from cooc_blender.core.formats.image_files.header import Header, check_photo_size, damaged
from cooc_blender.core.formats.image_files.reading import as_rgba


def decode_heic(path: Path) -> tuple[Array, Header]:
    """Return the main picture as RGBA (h, w, 4), which libheif has turned upright, and a header."""
    try:
        picture = pillow_heif.open_heif(path.read_bytes(), convert_hdr_to_8bit=False)
        check_photo_size(path, picture.size)
        pixels = dequantize(np.atleast_3d(np.asarray(picture)))
    except (OSError, ValueError, EOFError, SyntaxError, RuntimeError) as error:
        raise damaged(path, f"it is a HEIC photo that cannot be decoded: {error}") from error
    profile = picture.info.get("icc_profile") or b""
    header = Header("HEIC", picture.size, 1, profile, premultiplied=picture.premultiplied_alpha)
    return as_rgba(pixels), header

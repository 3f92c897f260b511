"""Decoding the HEIC photos that phones take."""

from pathlib import Path

import numpy as np
import pillow_heif

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.color import dequantize
from cooc_blender.core.formats.image_files.color_tags import ColorTags
from cooc_blender.core.formats.image_files.header import Header, cannot_decode, check_photo_size
from cooc_blender.core.formats.image_files.reading import as_rgba


def decode_heic(path: Path) -> tuple[Array, Header]:
    """Return the main picture as RGBA (h, w, 4), which libheif has turned upright, and a header."""
    try:
        picture = pillow_heif.open_heif(path.read_bytes(), convert_hdr_to_8bit=False)
        check_photo_size(path, picture.size)
        pixels = dequantize(np.atleast_3d(np.asarray(picture)))
    except OSError as error:
        raise cannot_decode(path, error) from error
    except (ValueError, EOFError, SyntaxError, RuntimeError) as error:
        raise cannot_decode(path, f"HEIC: {error}") from error
    profile, tags = picture.info.get("icc_profile") or b"", None
    if not profile and (nclx := picture.info.get("nclx_profile")):
        # libheif has applied the tag's other half: the YCbCr matrix and the range.
        tags = ColorTags(nclx["color_primaries"], nclx["transfer_characteristics"])
    header = Header(
        "HEIC", picture.size, 1, profile, premultiplied=picture.premultiplied_alpha, tags=tags
    )
    return as_rgba(pixels), header

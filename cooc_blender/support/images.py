"""Moving arrays between NumPy (top row first) and Blender, whose images go bottom row first."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array, Size
from ..core.base.color import mask_from_rgba, to_srgb
from ..core.base.errors import CoocError
from ..core.formats.image_files.header import damaged, is_heic, read_header
from ..core.formats.image_files.profiles import read_profile
from ..core.formats.image_files.reading import as_rgba, to_upright_srgb, unpremultiply
from .heic import as_png
from .ui import blender_said

# OCIO configs name their spaces freely. These are Blender's and those of the ACES configs.
_SRGB_NAMES = (
    "sRGB",
    "sRGB - Texture",
    "sRGB Encoded Rec.709 (sRGB)",
    "Utility - sRGB - Texture",
    "srgb_tx",
    "srgb_texture",
)


def has_color_space(image: bpy.types.Image, data: bool) -> bool:
    """Whether `set_color_space` would leave an image as it is."""
    settings: Any = image.colorspace_settings
    if data or settings.name in _SRGB_NAMES:
        return settings.is_data == data
    return not set(settings.bl_rna.properties["name"].enum_items.keys()) & set(_SRGB_NAMES)


def is_srgb(image: bpy.types.Image) -> bool:
    return image.colorspace_settings.name in _SRGB_NAMES


def set_color_space(image: bpy.types.Image, data: bool) -> None:
    """Mark an image as sRGB colour or as data. This drops unsaved pixels, so do it first."""
    settings: Any = image.colorspace_settings
    if data:
        settings.is_data = True
        image.buffers_free()  # The viewport would go on decoding these as sRGB.
        return
    known = settings.bl_rna.properties["name"].enum_items.keys()
    settings.name = next((name for name in _SRGB_NAMES if name in known), settings.name)


def new_image(name: str, pixels: Array, data: bool, deep: bool = False) -> bpy.types.Image:
    """An image of `pixels` (h, w, 1, 3 or 4), packed into the file. `deep` makes it float."""
    height, width, channels = pixels.shape
    image = bpy.data.images.new(name, width, height, alpha=channels == 4, float_buffer=deep)
    set_color_space(image, data)
    buffer = np.ones((height, width, 4), np.float32)
    buffer[::-1, :, : max(channels, 3)] = pixels
    write_buffer(image, buffer)
    image.pack()
    return image


def image_size(image: bpy.types.Image) -> Size:
    return image.size[0], image.size[1]


def read_array(items: Any, name: str, width: int, dtype: type) -> Array:
    """One property of all items of a collection: (n, width)."""
    values: Array = np.empty((len(items), width), dtype)
    items.foreach_get(name, values.ravel())
    return values


def read_buffer(image: bpy.types.Image, spare: Array | None = None) -> Array:
    """Blender's own pixels: (h, w, 4), bottom row first. Of UDIM tiles, the first.

    They go into `spare` if that has the right shape, which is faster than new memory.
    """
    width, height = image_size(image)
    if not width * height:
        raise CoocError(f"The image '{image.name}' has no pixels: reload it or choose another.")
    shape = height, width, image.channels
    buffer = spare if spare is not None and spare.shape == shape else np.empty(shape, np.float32)
    image.pixels.foreach_get(buffer.ravel())  # type: ignore[attr-defined]
    return as_rgba(buffer)


def write_buffer(image: bpy.types.Image, buffer: Array) -> None:
    """Replace all pixels with `buffer` (h, w, 4), bottom row first. This marks the image dirty."""
    image.pixels.foreach_set(buffer.ravel())  # type: ignore[attr-defined]
    image.update_tag()


def read_mask(image: bpy.types.Image) -> Array:
    """An image as a mask (h, w), with the same values whatever its bit depth."""
    rgba = read_buffer(image)[::-1]
    # Blender makes a 16-bit sRGB file linear and premultiplied, but leaves an 8-bit one as it is.
    if image.is_float and not image.colorspace_settings.is_data:
        if image.alpha_mode != "CHANNEL_PACKED":
            unpremultiply(rgba)
        if is_srgb(image):
            rgba[..., :3] = to_srgb(rgba[..., :3])
    return mask_from_rgba(rgba)


def load_file(path: Path, data: bool) -> bpy.types.Image:
    """A new image that refers to a file, marked as data or as sRGB colour."""
    try:
        image = bpy.data.images.load(str(path), check_existing=False)
    except RuntimeError as error:
        raise CoocError(f"Blender cannot open {path}: {blender_said(error)}.") from error
    if data or path.suffix.lower() != ".exr":
        set_color_space(image, data)
    return image


def read_image(path: Path, *, data: bool = False) -> Array:
    """Blender's `ImageReader`. Blender itself heeds neither orientation nor colour profile."""
    if is_heic(path):
        with as_png(path) as copy:
            return read_image(copy, data=data)
    header = read_header(path)
    image = load_file(path, data=True)
    try:
        image.alpha_mode = "CHANNEL_PACKED"
        if image_size(image) != header.size:
            raise damaged(path, "Blender cannot decode it, or it has several layers")
        stored = read_buffer(image)[::-1]
    finally:
        bpy.data.images.remove(image)
    return to_upright_srgb(stored, header, data)


def has_unusable_profile(path: Path) -> bool:
    """Whether a file has a colour profile that cannot be applied in Blender, such as a CMYK one."""
    profile = b"" if is_heic(path) else read_header(path).profile
    return bool(profile) and read_profile(profile) is None


def absolute_path(path: str) -> Path:
    """A path from a property or operator, which may start with `//`."""
    if not path.strip():
        raise CoocError("No file or folder was given: choose one.")
    if path.startswith("//") and not bpy.data.filepath:
        raise CoocError(
            f"'{path}' lies beside the .blend file, which has not been saved yet: "
            "save it first, or choose a full path."
        )
    if path.startswith("//"):  # The .blend may have been saved on Windows.
        path = path.replace("\\", "/")
    return Path(bpy.path.abspath(path)).expanduser().absolute()

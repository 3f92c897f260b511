"""From a canvas's images and masks from the mesh to the core's description of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import bpy

from ..core.base.arrays import Array
from ..core.base.color import quantize
from ..core.base.errors import CoocError
from ..core.mesh.frozen_mask import BLANK, FrozenMask
from ..core.mesh.masks import MeshMask
from ..support.images import read_mask
from ..support.settings import stored_settings
from ..support.tiles import read_tiles
from .access import Canvas, grows, is_ours, mask_chain
from .surfaces import on_surface, upright_turn

MaskReader = Callable[[bpy.types.Image], FrozenMask]

_LARGE = 1024


def takes_bytes(image: bpy.types.Image) -> bool:
    """Whether a mask is one of Cooc's large ones, which are held as bytes to save memory."""
    plain = image.source != "TILED" and not image.is_float
    return is_ours(image) and plain and image.channels == 4 and max(image.size) > _LARGE


def read_frozen(image: bpy.types.Image) -> FrozenMask:
    return FrozenMask(quantize(read_mask(image)) if takes_bytes(image) else read_tiles(image))


def plain_values(image: bpy.types.Image, read: MaskReader) -> Array:
    """An image where tiles have no meaning. Of a mask that Cooc gave tiles, the first counts."""
    if image.source == "TILED" and not is_ours(image):
        raise CoocError(
            f"'{image.name}' is a UDIM image, which serves only as a mask or a timing map on a "
            "Surface canvas: use a plain one."
        )
    values = read(image).exact
    return values[min(values)] if isinstance(values, Mapping) else values


def _image(canvas: Canvas, image: bpy.types.Image | None, read: MaskReader) -> FrozenMask | None:
    if image is None:
        return None
    if image.source == "TILED" and not on_surface(canvas):
        return FrozenMask(plain_values(image, read))
    return read(image)


def _from_mesh(canvas: Canvas, stored: Any, read: MaskReader, **more: Any) -> MeshMask:
    if not on_surface(canvas):
        raise CoocError(
            "Masks from the mesh need a canvas that is mapped to its Surface: "
            "choose that, or take the mask off."
        )
    source = stored.source.lower()
    if source == "attribute":
        if stored.attribute and not stored.baked:
            raise CoocError(
                f"The mesh has no vertex group or colour attribute '{stored.attribute}': "
                "choose another."
            )
        source, more["image"] = "image", _image(canvas, stored.baked, read) or BLANK
    elif source in ("ao", "parts"):
        baked = stored.baked if stored.baked_from.startswith(source) else None
        # Occlusion that has not been baked with the neighbours is made without them.
        more["image"] = _image(canvas, baked, read) or (BLANK if source == "parts" else None)
    more.setdefault("vector", stored.direction[:])
    return MeshMask(source, invert=stored.invert, **more)


def describe_mask(canvas: Canvas, layer: Any, read: MaskReader) -> FrozenMask | MeshMask | None:
    """Where a layer shows."""
    paint = _image(canvas, layer.mask, read)
    if not (chain := mask_chain(layer)):
        return paint
    first, *then = (
        _from_mesh(canvas, one, read, **stored_settings(one, MeshMask)) for one in chain
    )
    mask = replace(first, paint=paint, then=then)
    if mask.is_new and not grows(canvas):
        raise CoocError(
            f"This canvas has edition {canvas.edition}, in which a layer has just one mask, and "
            "no Streaks, Sheltered, Noise, Cloth or Parts: press Use the Latest Edition, or take "
            "the mask off."
        )
    return mask


def describe_timing(canvas: Canvas, read: MaskReader) -> FrozenMask | MeshMask | None:
    """When each place turns in the canvas's morph."""
    stored = canvas.morph.spread
    if stored.source == "NONE":
        return _image(canvas, canvas.morph.timing, read)
    if stored.source == "POINT":
        point = upright_turn(canvas).astype(float) @ stored.point[:]
        return _from_mesh(canvas, stored, read, vector=tuple(point.tolist()))
    if stored.source == "PATCH":
        return _from_mesh(
            canvas, stored, read, image=_image(canvas, canvas.morph.timing, read) or BLANK
        )
    return _from_mesh(canvas, stored, read)

"""Keeping each canvas's images its own, and whole, whatever Blender copies or reloads.

A canvas owns its generated images, and the masks and steering images that Cooc made for it. An
image that the artist has chosen for several canvases stays shared, since that was asked for.
"""

from contextlib import suppress
from typing import Any

import bpy

from ..core.base.errors import FIXABLE, CoocError
from ..support.images import has_color_space, read_buffer, set_color_space, write_buffer
from ..support.packing import name_by_contents, pack_mask
from .access import Canvas, all_canvases, input_images, input_slots, is_ours
from .creation import new_uid
from .file_cache import publish
from .material import show_images
from .own_base import own_images
from .playback_nodes import group_images


def _copy_input(image: bpy.types.Image) -> bpy.types.Image:
    tiled = image.source == "TILED"
    if tiled and image.is_dirty:
        pack_mask(image, rename=is_ours(image))
    copy: Any = image.copy()
    # `copy` takes what was saved, not what was painted.
    if not tiled and (image.is_dirty or image.packed_file):
        with suppress(CoocError):
            buffer = read_buffer(image)
            copy.scale(*image.size)
            write_buffer(copy, buffer)
            pack_mask(copy)
    return copy


def _take_inputs(canvas: Canvas, duplicate: bool) -> None:
    """Copy what a duplicate could paint on, and any image of Cooc's that is still linked."""
    copies: dict[bpy.types.Image, bpy.types.Image] = {}
    for owner, key in input_slots(canvas):
        image = getattr(owner, key)
        if not image:
            continue
        internal = is_ours(image) or image.packed_file or image.source == "GENERATED"
        if (duplicate and (key == "mask" or internal)) or (image.library and is_ours(image)):
            copies[image] = copies.get(image) or _copy_input(image)
            # The copy has the same pixels, so this is no edit.
            playing = canvas.morph.show_baked, canvas.morph.show_live
            setattr(owner, key, copies[image])
            canvas.morph.show_baked, canvas.morph.show_live = playing


def separate_canvases() -> list[Canvas]:
    """Give each canvas a uid and images of its own. Return those that lacked any.

    Duplicating, appending twice, and making a material local or single-user all leave it with
    another's. The canvas that came into the file first keeps them, whatever the names.
    """
    uids, claimed, changed = set(), set(), []
    for canvas in sorted(all_canvases(), key=lambda one: one.id_data.session_uid):
        duplicate = canvas.uid in uids
        if duplicate:
            canvas.uid = new_uid()
        uids.add(canvas.uid)
        copied = False
        for output in canvas.outputs:
            for key in ("image", "sequence"):
                image = getattr(output, key)
                if image and (image.library or image.session_uid in claimed):
                    setattr(output, key, image := image.copy())
                    copied = True
                claimed.add(image and image.session_uid)
        if copied:
            show_images(canvas)
        _take_inputs(canvas, duplicate)
        if duplicate or copied:
            changed.append(canvas)
    return changed


def pack_inputs(canvas: Canvas, for_saving: bool = False) -> None:
    """Pack the paint, which only then is safe from a reload, an unpack and a crash.

    For saving, that includes changes to the artist's own images, and masks that were unpacked: a
    file outside could be lost, or be shared with a copy of the .blend.
    """
    failure = None
    for image in input_images(canvas):
        if image.library or not (for_saving or is_ours(image)):
            continue
        unpacked = for_saving and is_ours(image) and not image.packed_file and image.size[0]
        try:
            if image.is_dirty or unpacked:
                pack_mask(image, rename=is_ours(image))
            elif for_saving and is_ours(image):
                name_by_contents(image)
        except FIXABLE as error:  # The other layers' paint must still be packed.
            failure = error
    for image in (*own_images(canvas), *group_images(canvas.morph.live)) if for_saving else ():
        if not (image.packed_file or image.library) and image.size[0]:
            pack_mask(image)
    if failure:
        raise failure


def distrust_packed_inputs(canvas: Canvas) -> None:
    """Mark the masks as changed. Undo brings back their packed files, but leaves their pixels."""
    for image in input_images(canvas):
        if is_ours(image) and image.has_data and not (image.is_dirty or image.library):
            with suppress(CoocError):
                write_buffer(image, read_buffer(image))


def settle_in(canvas: Canvas) -> None:
    """Fit a canvas's images to this computer and its colour configuration.

    Blender gives an image the default colour space if the configuration lacks the stored one.
    """
    masks = [image for image in input_images(canvas) if is_ours(image) and not image.library]
    data = dict.fromkeys([*masks, *(one for one in own_images(canvas) if not one.library)], True)
    data |= group_images(canvas.morph.live)
    for output in canvas.outputs:
        data |= dict.fromkeys(filter(None, (output.image, output.sequence)), output.name != "color")
        if output.image:
            publish(output.image)
    for image in masks:
        name_by_contents(image)
    for image, is_data in data.items():
        if not has_color_space(image, is_data):
            if image in masks and image.is_dirty:
                pack_mask(image)
            set_color_space(image, is_data)

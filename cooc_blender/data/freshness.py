"""Telling, without the model, whether a canvas's images show the canvas as it is now."""

from contextlib import suppress
from typing import Any

from ..core.base.errors import CoocError
from .access import Canvas, input_images
from .describe import current_morph_frame
from .describe_masks import MaskReader, read_frozen
from .digests import hash_values, stored_values
from .outputs import noted_stack, shown_stack
from .surfaces import surface_id

_MADE_FROM = "cooc_made_from"
"""On each image: the fingerprint of its stack, and a hash of what that was planned from."""


def _recipe(canvas: Canvas, read: MaskReader) -> str:
    values = [one for one in stored_values(canvas) if one[0] != "morph" or canvas.morph.preview]
    values += [read(image).digest for image in input_images(canvas)]
    frame = canvas.morph.preview and current_morph_frame(canvas)
    return hash_values([*values, surface_id(canvas), frame])


def _images(canvas: Canvas) -> list[Any]:
    return [output.image for output in canvas.outputs]


def _noted_recipes(canvas: Canvas) -> set[str]:
    """A note counts only while its image has the same stack. Earlier releases leave it as it is."""
    notes = ((one, one.get(_MADE_FROM, "").partition(" ")) for one in _images(canvas))
    return {recipe for image, (stack, _, recipe) in notes if recipe and stack == noted_stack(image)}


def note_fresh(canvas: Canvas, read: MaskReader = read_frozen) -> None:
    """Note that the images show the canvas's present settings, with the masks that `read` gives."""
    with suppress(CoocError):  # A hidden layer's mask may be unreadable.
        recipe = _recipe(canvas, read)
        for image in _images(canvas):
            image[_MADE_FROM] = f"{noted_stack(image)} {recipe}"


def note_as_saved(canvas: Canvas) -> None:
    """Take a canvas that has just come from a file at its word, if its images have no notes."""
    if canvas.unfinished or not all(_images(canvas)) or _noted_recipes(canvas):
        return
    if not any(image.is_dirty for image in input_images(canvas)):
        note_fresh(canvas)


def is_fresh(canvas: Canvas) -> bool:
    """Whether the images are whole, and nothing that they depend on has changed since."""
    stacks = {shown_stack(image) if image else "" for image in _images(canvas)}
    whole = len(stacks) == 1 and "" not in stacks
    return whole and _noted_recipes(canvas) == {_recipe(canvas, read_frozen)}

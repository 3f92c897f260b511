"""Giving a canvas the images that its plan needs."""

import bpy

from ..core.model.model import Model
from ..core.plan.plan import Plan
from ..support.images import image_size
from ..support.packing import tile_numbers
from .access import Canvas
from .outputs import new_output


def _fits(image: bpy.types.Image | None, plan: Plan) -> bool:
    if image is None or tile_numbers(image) != list(plan.images):
        return False
    if image.source == "TILED":
        return all(tile.size[:] == plan.image_size for tile in image.tiles)
    return image_size(image) == plan.image_size


def refit_outputs(canvas: Canvas, model: Model, plan: Plan) -> bool:
    """Make or resize the images that are missing or of the wrong size. Say if there were any."""
    unfit = [one for one in canvas.outputs if not _fits(one.image, plan)]
    for output in unfit:
        old, plain = output.image, None in plan.images
        if old and old.size[0] and plain and old.source != "TILED":
            old.scale(*plan.image_size)
            continue
        mean = model.exemplar.maps[output.name][::8, ::8].mean(axis=(0, 1))
        output.image = new_output(canvas, output.name, plan, mean)
        if old:  # The artist's own nodes may use it too.
            old.user_remap(output.image)
            name = old.name
            bpy.data.images.remove(old)
            output.image.name = name
    return bool(unfit)

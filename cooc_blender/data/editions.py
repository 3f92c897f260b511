"""A canvas's edition, which decides its pixels, and its version, which says who may edit it."""

from ..core.base.editions import EDITIONS, LATEST, Edition, find_edition
from .access import Canvas, grows, mesh_masks
from .signals import texture_changed


def set_edition(canvas: Canvas, edition: Edition) -> None:
    """Give a canvas an edition, with that edition's value of the setting that could overrule it."""
    canvas.edition = edition.number
    if edition.vary_patches != canvas.vary_patches:
        canvas.vary_patches = edition.vary_patches


def before_growing(edition: Edition) -> Edition:
    """The last edition up to this one without Grow layers. It says how crisp a cut is."""
    return next(one for one in EDITIONS[::-1] if not one.grows) if edition.grows else edition


def upgrade(canvas: Canvas) -> None:
    """Give a canvas the latest edition. Its crisp layers grow, and its soft ones still blend."""
    for layer in () if grows(canvas) else canvas.layers:
        layer.mode = "GROW" if layer.crispness else "BLEND"
        layer.property_unset("crispness")
    set_edition(canvas, find_edition(LATEST))


def _needs_version_2(canvas: Canvas) -> bool:
    """Whether it has used something that the first release would misread, and so spoil."""
    added = [(canvas, "photo_shapes"), (canvas, "vary_patches"), (canvas.morph, "crispness")]
    added += [(layer, "crispness") for layer in canvas.layers]
    return (
        canvas.mapping == "SURFACE"
        or any(owner.is_property_set(name) for owner, name in added)
        or any(mask.source != "NONE" for mask in mesh_masks(canvas))
    )


def _raise_version(canvas: Canvas) -> None:
    """Keep the oldest version that can hold the canvas, so that colleagues need not update."""
    if 0 < canvas.version < 3 and canvas.edition > 1:
        canvas.version = 3  # No earlier one stores an edition.
    elif canvas.version == 1 and _needs_version_2(canvas):
        canvas.version = 2


texture_changed.connect(_raise_version)

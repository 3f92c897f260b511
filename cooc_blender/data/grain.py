"""The size of a canvas's grain. From edition 3, changing its Size leaves that as it is.

The canvas remembers the size that its grain was fitted to, and not a density or a span. So the
grain still suits the object after a change of mapping, of UVs or of scale.
"""

import math
from statistics import median

from ..core.base.arrays import Size
from ..core.base.limits import MAX_SIDE
from ..core.mesh.surface import natural_density
from ..core.model.model import Model
from .access import Canvas, grows
from .signals import masks_in_question, texture_changed
from .surfaces import stored_mesh


def fitted_size(canvas: Canvas) -> Size:
    """The size at which a pixel of the texture is one of the photo, but for its `reduction`."""
    width, height = canvas.fitted_size if all(canvas.fitted_size) else canvas.size
    return width, height


def is_fitted(canvas: Canvas) -> bool:
    return fitted_size(canvas) == canvas.size[:] and canvas.reduction == 1


def fitted_density(canvas: Canvas) -> float:
    """The density of a Surface canvas that has been given none."""
    return natural_density(stored_mesh(canvas), fitted_size(canvas)) * float(canvas.reduction)


def fitted_span(canvas: Canvas) -> int:
    """The span of a Square canvas that has been given none.

    Only what both sides gain or lose is sharpness. A change of shape shows more or less of the
    surface, since the photo's pixels stay square.
    """
    across, down = (now / then for now, then in zip(canvas.size, fitted_size(canvas), strict=True))
    return min(round(canvas.reduction * canvas.size[0] / median((across, down, 1))), MAX_SIDE)


def reduction_of(canvas: Canvas, model: Model) -> int:
    """How far a full-size photo is reduced, so that the canvas has room for about all of it."""
    times = model.exemplar.side * model.zoom / max(fitted_size(canvas))
    return int(min(2 ** max(round(math.log2(times)), 0), model.zoom))


def _follow_edition(canvas: Canvas) -> None:
    if not grows(canvas):
        canvas.property_unset("fitted_size")
    elif not all(canvas.fitted_size):
        canvas.fitted_size = canvas.size
        masks_in_question.send(canvas)


texture_changed.connect(_follow_edition)

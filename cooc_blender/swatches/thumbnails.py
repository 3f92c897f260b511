"""A swatch's crop as an icon."""

from typing import Any

from ..canvas.access import Canvas
from ..canvas.describe import describe_crop
from ..core.errors import CoocError
from ..core.swatch import crop_box
from ..icons import icon
from ..models.library import canvas_model


def swatch_icon(canvas: Canvas, stored: Any) -> int:
    """0, which draws nothing, while the model is missing."""

    def crop() -> Any:
        exemplar = canvas_model(canvas).exemplar
        return exemplar.color[crop_box(exemplar, describe_crop(stored)).slices]

    try:
        return icon(f"{canvas.model_id} {stored.photo} {stored.center[:]} {stored.size[:]}", crop)
    except CoocError:
        return 0

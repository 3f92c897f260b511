"""A swatch's crop as an icon."""

from typing import Any

from ..core.base.errors import CoocError
from ..core.exemplar.swatch import crop_box
from ..support.icons import icon
from .access import Canvas, find_source
from .describe import describe_crop
from .library import canvas_model


def swatch_icon(canvas: Canvas, stored: Any) -> int:
    """The icon id of a stored swatch's crop. It is 0, which draws nothing, without the model."""

    def crop() -> Any:
        exemplar = canvas_model(canvas, stored.source).exemplar
        return exemplar.color[crop_box(exemplar, describe_crop(stored)).slices]

    try:
        model_id = find_source(canvas, stored.source).model_id
        return icon(f"{model_id} {stored.photo} {stored.center[:]} {stored.size[:]}", crop)
    except CoocError:
        return 0

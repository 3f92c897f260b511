"""`cooc prepare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cooc_blender.core.base.errors import printer
from cooc_blender.core.jobs.kinds import PrepareJob
from cooc_blender.core.jobs.notation import parse_crop, parse_point
from cooc_blender.core.jobs.preparing import run_prepare
from cooc_blender.core.preparation.steps import Preparation

from ..images import read_image
from ..progress import as_flag
from . import options
from .flags import setting_flags, with_flags


@with_flags(*setting_flags(Preparation, estimate_maps=True))
def prepare(
    photo: Annotated[Path, Argument(metavar="PHOTO", help="A photo, or a folder of maps.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT.png", help="Its maps go beside it.")
    ],
    *,
    corners: Annotated[
        tuple[str, str, str, str] | None,
        Option(metavar="X,Y X,Y X,Y X,Y", help="Straighten by the corners of a rectangle."),
    ] = None,
    crop: Annotated[
        str | None, Option(metavar="X,Y,W,H", help="Keep this part of the straightened picture.")
    ] = None,
    mask: Annotated[
        Path | None, Option(metavar="FILE", help="White over what should not be learned.")
    ] = None,
    color_only: options.ColorOnly = False,
    **given: Any,
) -> None:
    """Get a photo ready: even out its light, straighten it, crop it and estimate its maps."""
    given["estimate_maps"] &= not color_only
    points = corners and list(map(parse_point, corners))
    part = None if crop is None else parse_crop(crop)
    steps = Preparation(corners=points, crop=part, **given)
    job = PrepareJob(
        label="prepare",
        output=output,
        photo=photo,
        steps=steps,
        mask=mask,
        find_maps=not color_only,
    )
    print(f"Saved {', '.join(map(str, run_prepare(job, read_image, printer(as_flag))))}")

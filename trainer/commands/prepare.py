"""`cooc prepare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cooc_blender.core.base.errors import printer
from cooc_blender.core.jobs.kinds import PrepareJob
from cooc_blender.core.jobs.notation import parse_crop, parse_point
from cooc_blender.core.jobs.preparing import run_prepare
from cooc_blender.core.preparation.steps import Preparation

from ..images import read_image
from ..progress import as_flag
from . import options


def prepare(
    photo: Annotated[Path, Argument(metavar="PHOTO", help="A photo, or a folder of maps.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT.png", help="Its maps go beside it.")
    ],
    *,
    even_light: Annotated[
        bool, Option("--even-light", help="Remove a gradient or a vignette of light.")
    ] = False,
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
    estimate_maps: Annotated[
        bool, Option(help="For a photo with no maps, guess normal, roughness and height.")
    ] = True,
    color_only: options.ColorOnly = False,
    max_size: Annotated[
        int, Option(help="Reduce the result to this many pixels on its longer side.")
    ] = Preparation.max_size,
) -> None:
    """Get a photo ready: even out its light, straighten it, crop it and estimate its maps."""
    steps = Preparation(
        corners=corners and [parse_point(one) for one in corners],
        crop=None if crop is None else parse_crop(crop),
        even_light=even_light,
        estimate_maps=estimate_maps and not color_only,
        max_size=max_size,
    )
    job = PrepareJob(
        label="prepare",
        output=output,
        photo=photo,
        steps=steps,
        mask=mask,
        find_maps=not color_only,
    )
    print(f"Saved {', '.join(map(str, run_prepare(job, read_image, printer(as_flag))))}")

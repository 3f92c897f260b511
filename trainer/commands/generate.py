"""`cooc generate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cooc_blender.core.base.errors import CoocError, printer
from cooc_blender.core.formats.export_presets import EXPORT_PRESETS
from cooc_blender.core.jobs.kinds import TextureJob
from cooc_blender.core.jobs.notation import SwatchParser
from cooc_blender.core.jobs.running import describe_files, run_texture
from cooc_blender.core.jobs.training import TrainingSpec
from cooc_blender.core.layout.subtextures.settings import AutoSettings
from cooc_blender.core.layout.texture import Texture

from ..jobs import READERS
from ..progress import as_flag
from . import options
from .flags import (
    AUTO,
    base_flags,
    layer_flags,
    setting_flags,
    settings_from,
    steering_flags,
    with_flags,
)


@with_flags(
    *setting_flags(Texture, tile=None),
    *base_flags(),
    *layer_flags(),
    *setting_flags(AutoSettings),
    *steering_flags(),
    *setting_flags(TrainingSpec, "feature_size", "structure", "color_only"),
)
def generate(
    source: options.SourceUnlessLook = None,
    *,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="OUT.png", help="PNG or EXR. Other maps go beside it."),
    ],
    look: options.Look = None,
    size: options.Size = None,
    swatch: Annotated[
        list[str] | None,
        Option(
            metavar="X,Y",
            help="A crop's centre, a name, or auto for the worn one. All but the base take masks.",
        ),
    ] = None,
    mask: options.Masks = None,
    like: Annotated[
        Path | None,
        Option(metavar="IMAGE", help="Take the base layout, and the size, from an image."),
    ] = None,
    auto_layout: Annotated[
        bool, Option("--auto-layout", help="Lay out the photo's subtextures anew as the base.")
    ] = False,
    split: options.Splits = None,
    coverage: Annotated[
        list[float] | None, Option(help="Multiply a subtexture's share. Give it once for each.")
    ] = None,
    mesh: options.MeshFile = None,
    instant: options.Instant = False,
    fill: Annotated[
        Path | None,
        Option(metavar="MASK", help="Keep the photo, untiled, and fill where this is white."),
    ] = None,
    max_size: Annotated[
        int | None, Option(help="Reduce a photo to this. Default: 1024, or 4096 if it is kept.")
    ] = None,
    bits: options.Bits = 8,
    preset: Annotated[
        str | None,
        Option(metavar="|".join(EXPORT_PRESETS), help="Name and pack the files for a game engine."),
    ] = None,
    layer_masks: Annotated[
        bool, Option("--layer-masks", help="Also write what each layer finally covers.")
    ] = False,
    **given: Any,
) -> None:
    """Generate a texture. With no layout flags it looks like the photo as a whole."""
    source, look_file = options.source_and_look(source, look)
    parse_swatch = SwatchParser(source)
    masks = mask or []
    swatches = list(swatch or [AUTO] * len(masks) * bool(given["over"]))
    keep = given["keep_photo"] = given["keep_photo"] or fill is not None
    if given["tile"] is None:
        given["tile"] = fill is None
    splits = tuple(map(parse_swatch, split or ()))
    auto = AutoSettings(
        splits=splits, coverage=tuple(coverage or ()), **settings_from(given, AutoSettings)
    )
    if auto != AutoSettings() and not auto_layout:
        raise CoocError(
            "--threshold, --split, --by-grain, --patch-size and --coverage need --auto-layout."
        )
    ways = {"--like": like, "--auto-layout": auto_layout, "the kept photo": keep}
    bases = [name for name, value in ways.items() if value]
    if len(bases) > 1:
        raise CoocError(f"{bases[0]} and {bases[1]} both give the base: choose one.")
    if given["over"] and len(swatches) <= len(masks):
        bases.append("--over")
    base = (
        parse_swatch(swatches.pop(0)) if swatches and not bases else auto if auto_layout else like
    )
    if len(swatches) != len(masks):
        named = bases[0] if bases else "the first --swatch"
        raise CoocError(
            f"Layers have {len(swatches)} --swatch but {len(masks)} --mask: after the base "
            f"({named}), give one mask for each swatch."
        )
    texture = options.texture_spec(given, size, mesh, swatches, masks, parse_swatch)
    job = TextureJob(
        label="generate",
        model=source,
        output=output,
        texture=replace(texture, base=base, fill=fill, look=look_file).at_least(
            3 * bool(look or layer_masks)
        ),
        instant=instant,
        find_maps=not given["color_only"],
        max_size=max_size,
        feature_size=given["feature_size"],
        structure=given["structure"],
        bits=bits,
        preset=preset,
        layer_masks=layer_masks,
    )
    print(f"Saved {describe_files(run_texture(job, READERS, printer(as_flag)))}")

"""`cooc generate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cooc_blender.core.base.errors import CoocError, printer
from cooc_blender.core.formats.export_presets import EXPORT_PRESETS
from cooc_blender.core.jobs.kinds import AutoSpec, KeptPhoto, TextureJob, TextureSpec
from cooc_blender.core.jobs.notation import SwatchParser, parse_color, parse_control, parse_size
from cooc_blender.core.jobs.running import describe_files, run_texture
from cooc_blender.core.plan.steering import CONTROLS

from ..jobs import READERS
from ..progress import as_flag
from . import options


def _filter_option(what: str, name: str) -> Any:
    """Return the Typer option for the filter `name`, with its range in the help text."""
    low, high = CONTROLS[name].limits
    return Option(metavar="N|FILE", help=f"{what}, {low} to {high}. Also a pattern.")


def generate(
    source: options.Source,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="OUT.png", help="PNG or EXR. Other maps go beside it."),
    ],
    *,
    size: options.Size = None,
    seed: options.Seed = 0,
    tile: Annotated[
        bool | None,
        Option("--tile/--no-tile", help="Make opposite edges match. Default: yes, but for --fill."),
    ] = None,
    swatch: Annotated[
        list[str] | None,
        Option(metavar="X,Y", help="A crop's centre, or a name. All but the first take masks."),
    ] = None,
    mask: options.Masks = None,
    crisp: options.Crisp = None,
    lift: options.Lift = None,
    like: Annotated[
        Path | None,
        Option(metavar="IMAGE", help="Take the base layout, and the size, from an image."),
    ] = None,
    auto_layout: Annotated[
        bool, Option("--auto-layout", help="Lay out the photo's subtextures anew as the base.")
    ] = False,
    threshold: options.Threshold = AutoSpec.threshold,
    split: options.Splits = None,
    patch_size: Annotated[float, Option(help="Enlarge that layout's patches: 0.25 to 8.")] = 1.0,
    coverage: Annotated[
        list[float] | None, Option(help="Multiply a subtexture's share. Give it once for each.")
    ] = None,
    by_grain: Annotated[
        bool, Option("--by-grain", help="Find the subtextures as cooc segment does, by grain too.")
    ] = False,
    mesh: options.MeshFile = None,
    density: options.Density = None,
    variation: options.Variation = 1.0,
    structure: options.Structure = "auto",
    irregularity: options.Irregularity = 0.0,
    photo_shapes: options.PhotoShapes = 1.0,
    angle: options.Angle = "0",
    scale: options.Scale = "1",
    tint: Annotated[str, _filter_option("Move toward --tint-color", "tint")] = "0",
    tint_color: Annotated[str, Option(metavar="RRGGBB", help="The colour to tint with.")] = "",
    brightness: Annotated[str, _filter_option("Darker or brighter", "brightness")] = "0",
    contrast: Annotated[str, _filter_option("Flatter or stronger", "contrast")] = "0",
    blur: Annotated[str, _filter_option("Blur in pixels", "blur")] = "0",
    emboss: Annotated[str, _filter_option("Relief lit from the top left", "emboss")] = "0",
    instant: Annotated[
        bool, Option("--instant", help="Use the patch engine even with a trained model.")
    ] = False,
    vary_patches: Annotated[
        bool, Option("--vary-patches", help="Make the patch engine repeat itself less.")
    ] = False,
    keep_photo: Annotated[
        bool, Option("--keep-photo", help="Keep the photo itself as the base, and make it tile.")
    ] = False,
    fill: Annotated[
        Path | None, Option(metavar="MASK", help="Keep the photo, and fill where this is white.")
    ] = None,
    color_only: options.ColorOnly = False,
    max_size: Annotated[
        int | None, Option(help="Reduce a photo to this. Default: 1024, or 4096 if it is kept.")
    ] = None,
    bits: options.Bits = 8,
    preset: Annotated[
        str | None,
        Option(metavar="|".join(EXPORT_PRESETS), help="Name and pack the files for a game engine."),
    ] = None,
) -> None:
    """Generate a texture. With no layout flags it looks like the photo as a whole."""
    parse_swatch = SwatchParser(source)
    swatches, masks = [parse_swatch(text) for text in swatch or []], mask or []
    keep = keep_photo or fill is not None
    splits = tuple(map(parse_swatch, split or ()))
    auto = AutoSpec(threshold, splits, patch_size, tuple(coverage or ()), by_grain)
    if auto != AutoSpec() and not auto_layout:
        raise CoocError(
            "--threshold, --split, --by-grain, --patch-size and --coverage need --auto-layout."
        )
    given = {"--like": like, "--auto-layout": auto_layout, "the kept photo": keep}
    bases = [name for name, value in given.items() if value]
    if len(bases) > 1:
        raise CoocError(f"{bases[0]} and {bases[1]} both give the base: choose one.")
    made = auto if auto_layout else KeptPhoto(fill) if keep else None
    base = made or like or (swatches.pop(0) if swatches else None)
    if len(swatches) != len(masks):
        named = bases[0] if bases else "the first --swatch"
        raise CoocError(
            f"Layers have {len(swatches)} --swatch but {len(masks)} --mask: after the base "
            f"({named}), give one mask for each swatch."
        )
    written = zip(CONTROLS, (angle, scale, tint, brightness, contrast, blur, emboss), strict=True)
    texture = TextureSpec(
        base=base,
        layers=options.layer_specs(swatches, masks, crisp, lift),
        size=None if size is None else parse_size(size),
        seed=seed,
        tile=fill is None if tile is None else tile,
        variation=variation,
        controls={name: parse_control(text) for name, text in written},
        tint_color=parse_color(tint_color) if tint_color else TextureSpec.tint_color,
        irregularity=irregularity,
        photo_shapes=photo_shapes,
        vary_patches=vary_patches,
        mesh=mesh,
        density=density,
    )
    job = TextureJob(
        label="generate",
        model=source,
        output=output,
        texture=texture,
        instant=instant,
        find_maps=not color_only,
        max_size=max_size,
        structure=structure,
        bits=bits,
        preset=preset,
    )
    print(f"Saved {describe_files(run_texture(job, READERS, printer(as_flag)))}")

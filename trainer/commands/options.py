"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.limits import check_range
from cooc_blender.core.exemplar import lattice as finding
from cooc_blender.core.exemplar.swatch import Swatch
from cooc_blender.core.jobs.kinds import LayerSpec
from cooc_blender.core.jobs.notation import parse_mask

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A .cooc file.", show_default=False)]
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
Size = Annotated[str | None, Option(metavar="WxH", help="Size in pixels. Default: 1024x1024.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Tile = Annotated[bool, Option("--tile/--no-tile", help="Make opposite edges match.")]
Variation = Annotated[
    float, Option(help="Variety within a swatch: 0 even, 1 as in the photo, to 2.")
]
Bits = Annotated[int, Option(help="Bits per channel in PNG files: 8 or 16. Height always has 16.")]
Only = Annotated[str | None, Option(metavar="A-B", help="Make only these frames, counted from 1.")]
ColorOnly = Annotated[bool, Option("--color-only", help="Do not look for maps beside the photo.")]
Angle = Annotated[
    str, Option(metavar="DEG|FILE", help="Turn anticlockwise. Also gradient, wave or swirl.")
]
Scale = Annotated[str, Option(metavar="S|FILE", help="Enlarge features. Also a pattern.")]
Source = Annotated[
    Path, Argument(metavar="SOURCE", help="A model, or a photo to use without training.")
]
Structure = Annotated[
    finding.Structure,
    Option(help="Keep the rows of bricks or tiles straight. auto: if it has any."),
]
Irregularity = Annotated[float, Option(help="Let the rows of a regular photo wander: 0 to 1.")]
PhotoShapes = Annotated[
    float, Option(metavar="0..1", help="With photo detail, how much of the photo's shapes to keep.")
]
Device = Annotated[str, Option(metavar="auto|cpu|cuda|mps", help="Where to compute.")]
Progress = Annotated[
    Literal["bar", "json"], Option(help="With json, print one event a line, for programs.")
]
StopOnEof = Annotated[
    bool, Option("--stop-on-eof", help="Save and stop when standard input closes.")
]
Threshold = Annotated[float, Option(help="Higher finds more subtextures: 0.05 to 0.95.")]
Splits = Annotated[
    list[str] | None, Option("--split", metavar="X,Y", help="Divide the subtexture here again.")
]
MeshFile = Annotated[
    Path | None,
    Option("--mesh", metavar="FILE", help="Make it for the surface of this OBJ or glTF mesh."),
]
Density = Annotated[
    float | None,
    Option(metavar="PIXELS", help="With --mesh, pixels for each unit. Default: the UV map's own."),
]
Masks = Annotated[
    list[str] | None,
    Option(
        "--mask",
        metavar="FILE|mesh:KIND",
        help="Where the next swatch goes: white is on. KIND is up, edges, cavities or low.",
    ),
]
Crisp = Annotated[
    list[float] | None,
    Option(metavar="0..1", help="Cut layers in along the relief. Once for all, or once for each."),
]
Lift = Annotated[
    list[float] | None,
    Option(metavar="-1..1", help="How far crisp layers sit above the ground. Like --crisp."),
]


def layer_specs(
    swatches: list[Swatch], masks: list[str], crisp: list[float] | None, lift: list[float] | None
) -> tuple[LayerSpec, ...]:
    """The layers that the flags describe. There must be a mask for each swatch."""
    settings = []
    for flag, given in (("--crisp", crisp or [0.0]), ("--lift", lift or [0.0])):
        if len(given) not in (1, len(swatches)):
            raise CoocError(
                f"There are {len(swatches)} layers but {len(given)} {flag}: "
                "give it once for all, or once for each."
            )
        settings.append(given * len(swatches) if len(given) == 1 else given)
    check_range("crispness", (crisp or [0])[0], 0, 1, "crisp")
    return tuple(
        LayerSpec(swatch, parse_mask(mask), 1.0, *more)
        for swatch, mask, *more in zip(swatches, masks, *settings, strict=True)
    )

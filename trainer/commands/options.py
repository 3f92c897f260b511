"""Options that several commands share."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.jobs.kinds import LayerSpec, TextureSpec, implied_edition
from cooc_blender.core.jobs.mask_notation import parse_mask
from cooc_blender.core.jobs.notation import (
    SwatchParser,
    parse_color,
    parse_control,
    parse_size,
)
from cooc_blender.core.layout.texture import Texture
from cooc_blender.core.looks.look_file import find_look
from cooc_blender.core.sheet.steering import CONTROLS

from .flags import AUTO, NONE, Given, appearance_from, bare_layer, given_by_layer, settings_from

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A .cooc file.", show_default=False)]
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
Size = Annotated[str | None, Option(metavar="WxH", help="Size in pixels. Default: 1024x1024.")]
Bits = Annotated[int, Option(help="Bits per channel in PNG files: 8 or 16. Height always has 16.")]
Only = Annotated[str | None, Option(metavar="A-B", help="Make only these frames, counted from 1.")]
ColorOnly = Annotated[bool, Option("--color-only", help="Do not look for maps beside the photo.")]
Source = Annotated[
    Path, Argument(metavar="SOURCE", help="A model, or a photo to use without training.")
]
SourceUnlessLook = Annotated[
    Path | None,
    Argument(metavar="SOURCE", help="A model, or a photo to use untrained. A look needs none."),
]
Look = Annotated[
    str | None,
    Option(metavar="NAME|FILE", help="Put a look, such as Rusted, under any other layers."),
]
Instant = Annotated[
    bool, Option("--instant", help="Use the patch engine even with a trained model.")
]
Device = Annotated[str, Option(metavar="auto|cpu|cuda|mps", help="Where to compute.")]
Progress = Annotated[
    Literal["bar", "json"], Option(help="With json, print one event a line, for programs.")
]
StopOnEof = Annotated[
    bool, Option("--stop-on-eof", help="Save and stop when standard input closes.")
]
Splits = Annotated[
    list[str] | None, Option("--split", metavar="X,Y", help="Divide the subtexture here again.")
]
MeshFile = Annotated[
    Path | None,
    Option("--mesh", metavar="FILE", help="Make it for the surface of this OBJ or glTF mesh."),
]
Masks = Annotated[
    list[str] | None,
    Option(
        "--mask",
        metavar="FILE|mesh:KIND",
        help="Where the next swatch goes: white is on. KIND is up, edges, cavities, low, "
        "streaks, ao, noise or parts.",
    ),
]


def source_and_look(source: Path | None, look: str | None) -> tuple[Path, Path | None]:
    """The file to take the model from, which is the look's if none is given, and the look's."""
    look_file = None if look is None else find_look(look)
    if not (source := source or look_file):
        raise CoocError("Say what to make the texture from: give a model, a photo or --look.")
    return source, look_file


def _layer_spec(given: Given, swatch: str, mask: str, parse_swatch: SwatchParser) -> LayerSpec:
    source = Path(given["layer_source"]) if given.get("layer_source") else None
    parse, layer = SwatchParser(source) if source else parse_swatch, bare_layer(given)
    if swatch != AUTO:
        layer = replace(layer, swatch=parse(swatch))
    clean = parse(given["clean"]) if given.get("clean") not in (None, NONE) else None
    return LayerSpec(replace(layer, clean=clean), parse_mask(mask), source, swatch == AUTO)


def texture_spec(
    given: Given,
    size: str | None,
    mesh: Path | None,
    swatches: list[str],
    masks: list[str],
    parse_swatch: SwatchParser,
) -> TextureSpec:
    """The texture that the flags describe, without its base. Each swatch must have a mask."""
    if not swatches:  # A mistake counts even where there is no layer.
        _layer_spec(given_by_layer(given, 1)[0], AUTO, "", parse_swatch)
    layers = zip(given_by_layer(given, len(swatches)), swatches, masks, strict=True)
    return TextureSpec(
        settings=Texture(
            appearance=appearance_from(given, "base"), **settings_from(given, Texture)
        ),
        layers=tuple(_layer_spec(*one, parse_swatch) for one in layers),
        over=given["over"],
        size=None if size is None else parse_size(size),
        controls={name: parse_control(given[name]) for name in CONTROLS},
        tint_color=parse_color(text) if (text := given["tint_color"]) else TextureSpec.tint_color,
        mesh=mesh,
    ).at_least(implied_edition([key for key, value in given.items() if value is not None]))

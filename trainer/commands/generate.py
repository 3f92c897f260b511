"""`cooc generate` and `cooc info`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from cooc_blender.core.errors import CoocError
from cooc_blender.core.jobs.kinds import LayerSpec, TextureJob, TextureSpec
from cooc_blender.core.jobs.running import run_texture
from cooc_blender.core.model_file import ARCHITECTURE, MODEL_VERSION, load_model
from cooc_blender.core.notation import parse_size, parse_swatch
from cooc_blender.core.suggest import name_swatch, suggest_swatches

from ..images import read_image
from . import options


def generate(
    model: options.ModelFile,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="OUT.png", help="PNG or EXR. Other maps go beside it."),
    ],
    *,
    size: options.Size = None,
    seed: options.Seed = 0,
    tile: options.Tile = True,
    swatch: Annotated[
        list[str] | None,
        Option(metavar="X,Y", help="Centre of a crop. The first is the base; the rest take masks."),
    ] = None,
    mask: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Where the next swatch goes: white is on.")
    ] = None,
    like: Annotated[
        Path | None,
        Option(metavar="IMAGE", help="Take the base layout, and the size, from an image."),
    ] = None,
    variation: options.Variation = 1.0,
    bits: options.Bits = 8,
) -> None:
    """Generate a texture. With no layout flags it looks like the photo as a whole."""
    swatches, masks = [parse_swatch(text) for text in swatch or []], mask or []
    base = like or (swatches.pop(0) if swatches else None)
    if len(swatches) != len(masks):
        raise CoocError(
            f"Layers have {len(swatches)} --swatch but {len(masks)} --mask: after the base "
            f"({'--like' if like else 'the first --swatch'}), give one mask for each swatch."
        )
    texture = TextureSpec(
        base=base,
        layers=tuple(LayerSpec(*pair) for pair in zip(swatches, masks, strict=True)),
        size=None if size is None else parse_size(size),
        seed=seed,
        tile=tile,
        variation=variation,
    )
    job = TextureJob(label="generate", model=model, output=output, texture=texture, bits=bits)
    print(f"Saved {run_texture(job, read_image)}")


def info(
    model: options.ModelFile,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Describe a model, and suggest swatches to try."""
    loaded = load_model(model)
    facts, photos = loaded.training, loaded.exemplar.photos
    palette = [
        "#" + bytes(round(255 * c) for c in color).hex()
        for color in loaded.palette.centers.clip(0, 1)
    ]
    swatches = [
        {"name": name_swatch(loaded, one), "x": one.x, "y": one.y, "photo": one.photo}
        for one in suggest_swatches(loaded)
    ]
    parameters = sum(array.size for array in loaded.network.arrays())
    if as_json:
        described = {
            "version": MODEL_VERSION,
            "architecture": ARCHITECTURE,
            "id": loaded.id,
            "parameters": parameters,
            "photos": [asdict(photo) for photo in photos],
            "maps": loaded.maps,
            "k": len(palette),
            "palette": palette,
            "swatches": swatches,
            "training": asdict(facts),
        }
        print(json.dumps(described, indent=2))
        return
    for photo in photos:
        trained = f", trained at {photo.box.width} x {photo.box.height}" * (photo.scale != 1)
        print(f"Photo     {photo.name}, {photo.size[0]} x {photo.size[1]}{trained}")
    print(f"Maps      {', '.join(loaded.maps)}")
    print(f"Palette   {' '.join(palette)}")
    print(f"Network   {parameters:,} parameters")
    print(
        f"Training  {facts.preset} preset, {facts.steps} steps in {facts.seconds / 60:.1f} minutes "
        f"on {facts.device}{'' if facts.finished else ' (stopped early)'}"
    )
    for one in swatches:
        which = f",{one['photo']}" * (len(photos) > 1)
        print(f"Swatch    {one['x']},{one['y']}{which}  {one['name']}")

"""`cooc info`."""

import json
from dataclasses import asdict
from typing import Annotated

from typer import Option

from cooc_blender.core.exemplar.lattice import describe_lattice
from cooc_blender.core.layout.suggest import name_swatch, suggest_swatches
from cooc_blender.core.model.model_file import file_version, load_model

from . import options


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
        {
            "name": name_swatch(loaded, one),
            "x": one.x,
            "y": one.y,
            "size": one.size,
            "photo": one.photo,
        }
        for one in loaded.swatches.values() or suggest_swatches(loaded)
    ]
    parameters = sum(array.size for array in loaded.engine.weights)
    steerable = loaded.engine.capabilities.scales is not None
    if as_json:
        described = {
            "version": file_version(loaded),
            "architecture": loaded.engine.architecture,
            "id": loaded.id,
            "parameters": parameters,
            "photos": [asdict(photo) for photo in photos],
            "feature_size": loaded.exemplar.feature_size,
            "maps": loaded.maps,
            "estimated": loaded.exemplar.estimated,
            "k": len(palette),
            "palette": palette,
            "swatches": swatches,
            "steerable": steerable,
            "detail": loaded.detail,
            "periods": [round(1 / abs(wave), 1) for wave in loaded.lattice],
            "training": facts and asdict(facts),
        }
        print(json.dumps(described, indent=2))
        return
    for photo in photos:
        used = photo.box.enlarged(loaded.zoom)
        trained = f", used at {used.width} x {used.height}" * (used.width < photo.size[0])
        print(f"Photo     {photo.name}, {photo.size[0]} x {photo.size[1]}{trained}")
    if loaded.zoom > 1:
        print(f"Features  up to {loaded.exemplar.feature_size} px, at 1/{loaded.zoom} of the size")
    maps = (name + " (estimated)" * (name in loaded.exemplar.estimated) for name in loaded.maps)
    print(f"Maps      {', '.join(maps)}")
    print(f"Palette   {' '.join(palette)}")
    if loaded.lattice:
        print(f"Structure {describe_lattice(loaded.lattice)}")
    if facts is None:
        print("Engine    patches; not trained")
    else:
        kind = f"{loaded.detail} detail" + ", steerable" * steerable
        print(f"Network   {parameters:,} parameters, {kind}")
        print(
            f"Training  {facts.preset} preset, {facts.steps} steps in {facts.seconds / 60:.1f} "
            f"minutes on {facts.device}{'' if facts.finished else ' (stopped early)'}"
        )
    for one in swatches:
        which = f",{one['photo']}" * (len(photos) > 1)
        print(f"Swatch    {one['x']:g},{one['y']:g}{which}  {one['name']}")

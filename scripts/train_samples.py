"""Train the bundled models. Run it with .venv's Python; it takes about three hours of one core.

PACKAGES is a folder in which the two packages of cooc_blender/samples/CREDITS.md are unpacked, and
into which rusty_paint.py has written procedural_rusty_paint.png.
Canvases name a released model by its contents, so a retrained one needs a new file name.
"""

import argparse
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cooc_blender.core import Model, Swatch, load_model
from cooc_blender.core.engines.neural.engine import NeuralEngine
from cooc_blender.core.engines.neural.network import Conv
from cooc_blender.core.model.model_file import save_model
from trainer.cli import run


@dataclass(frozen=True)
class Sample:
    photo: str
    swatches: dict[str, Swatch]
    """With those of the photo's subtextures, which a new canvas would otherwise add unnamed."""
    flags: str = ""
    steps: int = 6000
    directx_normal: str = ""
    preset: str = "best"
    detail: str = "invented"


SAMPLES = {
    "grass_and_rock": Sample(
        "textures/rockTograss.jpg",
        {
            "Grass": Swatch(96, 112, (192, 192)),
            "Rock": Swatch(368, 384, (96, 96)),
            "Dark rock": Swatch(272, 384, (64, 64)),
            "Pale rock": Swatch(432, 272, (64, 64)),
            "Cracked rock": Swatch(352, 240, (64, 64)),
        },
    ),
    "oak_bark": Sample(
        "bark/oak_color_1k.jpg",
        {
            "Grey bark": Swatch(179, 922),
            "Moss": Swatch(560, 770, (72, 160)),
            "Mossy bark": Swatch(589, 896),
            "Brown bark": Swatch(768, 154, (154, 154)),
            "Burl": Swatch(691, 563, (102, 102)),
        },
        "--max-size 640",
    ),
    "willow_bark": Sample(
        "bark/willow_color_1k.jpg",
        {
            "Ridged bark": Swatch(230, 333, (307, 307)),
            "Worn bark": Swatch(589, 666, (307, 307)),
            "Pale bark": Swatch(870, 800, (102, 256)),
        },
        "--max-size 640 --steerable --structure off",
        steps=12000,
    ),
    "stone_wall": Sample(
        "3td_BrickOldRound_01.jpg",
        {
            "Stone": Swatch(272, 192, (256, 256)),
            "Rough stone": Swatch(128, 384),
            "Smooth stone": Swatch(400, 368),
        },
        directx_normal="3td_BrickOldRound_01_NRM.png",
    ),
    "procedural_rusty_paint": Sample(
        "procedural_rusty_paint.png",
        {
            "Clean paint": Swatch(96, 96, (192, 192)),
            "Deep rust": Swatch(544, 544, (192, 192)),
            "Chips": Swatch(176, 384, (192, 192)),
            "Last flakes": Swatch(592, 192, (64, 64)),
        },
        "--structure off",
        steps=1400,
        preset="fast",
        detail="photo",
    ),
}


def with_photo_detail(name: str, swatches: tuple[str, ...], **changes: Any) -> Sample:
    """A sample of the same photo and crops as another, with new names for its swatches."""
    crops = dict(zip(swatches, SAMPLES[name].swatches.values(), strict=True))
    return replace(SAMPLES[name], swatches=crops, preset="fast", detail="photo", **changes)


SAMPLES |= {
    "mossy_oak": with_photo_detail(
        "oak_bark",
        ("Grey bark", "Moss", "Green furrows", "Brown ridges", "Knot"),
        flags="--max-size 640 --steerable",
        steps=1800,
    ),
    "willow": with_photo_detail("willow_bark", ("Ridges", "Worn bark", "Pale strip"), steps=1200),
    "old_wall": with_photo_detail("stone_wall", ("Stone", "Pitted", "Smooth"), steps=1200),
}


def find(packages: Path, pattern: str) -> Path:
    found = sorted(packages.rglob(pattern))
    if not found:
        sys.exit(f"There is no {pattern} in {packages}: unpack both packages there.")
    return found[0]


def with_short_weights(model: Model) -> Model:
    """Weights of half precision compress to under two thirds, and the picture stays the same."""

    def shorten(conv: Conv) -> Conv:
        return replace(conv, weight=conv.weight.astype(np.float16).astype(np.float32))

    assert isinstance(model.engine, NeuralEngine)
    network = model.engine.network
    levels = tuple(replace(one, convs=tuple(map(shorten, one.convs))) for one in network.levels)
    return replace(model, engine=NeuralEngine(replace(network, levels=levels)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path)
    parser.add_argument("folder", type=Path, help="for the models; runs resume from its 'runs'")
    parser.add_argument("--only", choices=SAMPLES, action="append", help="train just this one")
    arguments = parser.parse_args()
    for name in arguments.only or SAMPLES:
        sample, trained = SAMPLES[name], arguments.folder / "runs" / f"{name}.cooc"
        command = ["train", str(find(arguments.packages, sample.photo)), "-o", str(trained)]
        command += ["--preset", sample.preset, "--detail", sample.detail]
        command += ["--steps", str(sample.steps), *sample.flags.split()]
        if sample.directx_normal:
            command += ["--map", f"normal_dx={find(arguments.packages, sample.directx_normal)}"]
        model = None if run(command) else load_model(trained)
        if not (model and model.training and model.training.finished):
            sys.exit(f"{name} is not finished: run this again to resume.")
        model = replace(with_short_weights(model), swatches=sample.swatches)
        save_model(model, arguments.folder / trained.name)


if __name__ == "__main__":
    main()

"""The paper's ablation with the fast preset: train with one part missing, and measure the result.

Run it with .venv's Python. It prints a Markdown table, and leaves a picture for each row.
"""

import argparse
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from score_measures import layout_error

from cooc_blender.core import Model, Texture, generate, load_model, save_maps
from cooc_blender.core.jobs.training import TrainingSpec
from trainer.evaluation.measures import band_contrasts
from trainer.learning.small_gan import SmallGan
from trainer.learning.training import Run
from trainer.progress import Reporter


def blind_generator(gan: SmallGan) -> None:
    for generator in (gan.generator, gan.average):
        generator.register_forward_pre_hook(lambda _, given: (given[0] * 0, *given[1:]))
    # The saved network divides each condition by this, and so sees none either.
    encoding = gan.crops.encoding
    gan.crops.encoding = encoding._replace(spread=np.full_like(encoding.spread, 1e9))


def blind_discriminator(gan: SmallGan) -> None:
    for projection in gan.discriminator.conditions:
        projection.register_forward_pre_hook(lambda _, given: (given[0] * 0,))


def drop_loss(gan: SmallGan) -> None:
    gan.recipe = replace(gan.recipe, cooccurrence_weight=0)


VARIANTS: dict[str, Callable[[SmallGan], None]] = {
    "All parts": lambda gan: None,
    "No condition in the generator": blind_generator,
    "No condition in the discriminator": blind_discriminator,
    "No co-occurrence loss": drop_loss,
}


def score(model: Model, picture: Path) -> tuple[float, float]:
    """The layout error as a share of chance, and the contrast as a share of the photo's."""
    photo = model.exemplar.color
    made = generate(model, Texture(base=photo, size=(photo.shape[1], photo.shape[0])))["color"]
    save_maps({"color": made}, picture)
    return layout_error(model, made), float((band_contrasts(made) / band_contrasts(photo)).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photo", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=1000)
    arguments = parser.parse_args()
    print("| Training | Layout error | Contrast |\n|---|---|---|")
    for name, change in VARIANTS.items():
        path = arguments.folder / f"{name}.cooc"
        spec = TrainingSpec(
            photos=(arguments.photo,),
            output=path,
            steps=arguments.steps,
            color_only=True,
            detail="invented",
        )
        run = Run(spec, Reporter())
        assert isinstance(run.gan, SmallGan)
        change(run.gan)
        run.train(threading.Event())
        error, contrast = score(load_model(path), path.with_suffix(".png"))
        print(f"| {name} | {error:.2f} | {contrast:.2f} |", flush=True)


if __name__ == "__main__":
    main()

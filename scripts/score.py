"""Measure the quality figures of docs/benchmarks.md. Run it with .venv's Python.

It scores the bundled models, or those that are given, and prints Markdown tables. A photo is
trained on first, and with --train so is the photo that a model holds. Those models and all pictures
stay in FOLDER, and a second run takes the models from there.
"""

import argparse
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import score_measures as measures
from shapes import bumpy_ball

from cooc_blender.core import (
    Layer,
    Model,
    Morph,
    Steering,
    Swatch,
    Texture,
    generate,
    load_model,
    save_maps,
    suggest_swatches,
)
from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.editions import LATEST
from cooc_blender.core.base.filters import resize
from cooc_blender.core.exemplar.flow import dominant_direction
from cooc_blender.core.exemplar.statistics import matrix_distance
from cooc_blender.core.jobs.training import DETAILS, TrainingSpec
from cooc_blender.core.layout.edits import swatch_matrix
from cooc_blender.core.model.bundled import bundled_models
from cooc_blender.core.model.model_file import is_model_file
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.render.render import render
from trainer.evaluation.measures import correlation, fine_detail
from trainer.learning.pretrained.vgg import Vgg
from trainer.learning.pretrained.weights import download_weights, downloaded_weights, load_network
from trainer.learning.training import train_model
from trainer.progress import Reporter

SAMPLES = bundled_models()
_SMALL = (512, 512)
_LEAST_CONTRAST = 0.05
"""Strokes are measured by colour, which says nothing if the two swatches are nearer than this."""


def _color(model: Model, texture: Texture) -> Array:
    return generate(model, texture)["color"]


def _rarest_swatch(model: Model) -> Swatch:
    """The suggested swatch that the fewest of the photo's cells are like."""
    return max(
        suggest_swatches(model),
        key=lambda one: np.quantile(matrix_distance(swatch_matrix(model, one), model.layout), 0.05),
    )


def likeness(model: Model, vgg: Vgg, picture: Path) -> dict[str, float]:
    """Generate the photo again from its own layout, and compare the two."""
    exemplar = model.exemplar
    photo = (
        exemplar.full_images(exemplar.photos[0])["color"][..., :3]
        if model.zoom > 1
        else exemplar.color
    )
    like = Texture(base=photo, size=(photo.shape[1], photo.shape[0]), edition=LATEST)
    image, other = _color(model, like), _color(model, replace(like, seed=1))
    save_maps({"color": np.hstack([photo, image])}, picture)
    return {
        "Texture": measures.texture_distance(vgg, image, photo),
        "Layout": measures.layout_error(model, resize(image, exemplar.size)),
        "Copied": measures.copied_share(image, photo),
        "Seeds": correlation(fine_detail(image), fine_detail(other)),
    }


def half_grown(model: Model, vgg: Vgg, picture: Path) -> float:
    """The texture distance of a Grow layer at 0.5 from a Blend layer of the same mean colour."""
    first, second = [*model.swatches.values(), *suggest_swatches(model, 2)][:2]

    def image(opacity: float, mode: str) -> Array:
        layers = [Layer(second, opacity=opacity, mode=mode)]
        return _color(model, Texture(base=first, layers=layers, size=(768, 768)))

    grown, low, high = image(0.5, "grow"), 0.0, 1.0
    way = (image(1, "blend") - image(0, "blend")).mean(axis=(0, 1))
    for _ in range(6):
        blended = image(middle := (low + high) / 2, "blend")
        covers_less = (grown - blended).mean(axis=(0, 1)) @ way > 0
        low, high = (middle, high) if covers_less else (low, middle)
    save_maps({"color": np.hstack([blended, grown])}, picture)
    return measures.texture_distance(vgg, grown, blended)


def in_use(model: Model) -> dict[str, float]:
    """Fill, paint and morph as an artist would."""
    ground, paint = (Texture(base=one, size=_SMALL) for one in suggest_swatches(model, 2))
    assert isinstance(paint.base, Swatch)
    lines = np.tile(np.arange(_SMALL[0]) % 100 < 10, (_SMALL[1], 1)).astype(np.float32)
    stroked = replace(ground, layers=[Layer(paint.base, lines, crispness=0.9)])
    images = [_color(model, one) for one in (stroked, ground, paint)]
    fill = Texture(base=_rarest_swatch(model), size=(2048, 2048), edition=LATEST)
    ball = bumpy_ball(10_000)
    figures = {"Seam": measures.seam_step(_color(model, Texture(mesh=ball)), ball)}
    if np.linalg.norm((images[1] - images[2]).mean(axis=(0, 1))) > _LEAST_CONTRAST:
        figures["Strokes"] = measures.stroke_contrast(images[0], lines, *images[1:])
    if model.lattice:
        figures["Structure"] = measures.structure_match(
            _color(model, Texture()), model.exemplar.color
        )
    else:
        figures["Repetition"] = measures.repetition(_color(model, fill))
    if model.engine.capabilities.morphs:
        planner = morph_planner(model, Morph(stops=[ground, paint], frames=13))
        frames = [render(planner.frame(number))["color"] for number in range(1, 14)]
        figures["Step"] = measures.largest_step(frames)
        figures["Sharpness"] = measures.midway_sharpness(frames)
    if model.engine.capabilities.scales:
        turned = _color(model, Texture(size=_SMALL, steering=Steering(angle=60)))
        figures["Angle"] = abs((dominant_direction(turned) - model.dominant_angle + 30) % 180 - 90)
    return figures


def _describe(model: Model) -> str:
    return f"{model.detail}, {model.training.steps} steps" if model.training else "patches"


def _models(photo: Path, arguments: argparse.Namespace) -> Iterator[tuple[str, Model]]:
    """The model itself, or one for each kind of detail, and then the patch engine if asked."""
    if is_model_file(photo) and not arguments.train:
        model = load_model(photo)
        yield _describe(model), model
        yield from [("patches", model.instant)] * arguments.patches
        return
    for detail in arguments.detail or ("photo", "invented"):
        output = arguments.folder / f"{photo.stem} {detail} {arguments.steps or 'open'}.cooc"
        spec = TrainingSpec(
            photos=(photo,),
            output=output,
            color_only=True,
            steps=arguments.steps,
            detail=detail,
            edition=LATEST,
        )
        train_model(spec, Reporter(), threading.Event())
        model = load_model(output)
        yield _describe(model), model
    yield from [("patches", model.instant)] * arguments.patches


def _print_table(rows: dict[str, dict[str, float]]) -> None:
    columns = list(dict.fromkeys(name for figures in rows.values() for name in figures))
    print(f"| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for label, figures in rows.items():
        digits = {name: 3 if name in ("Texture", "Grown") else 2 for name in figures}
        cells = (f"{figures[one]:.{digits[one]}f}" if one in figures else "" for one in columns)
        print(f"| {label} | {' | '.join(cells)} |")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("photos", type=Path, nargs="*", default=SAMPLES)
    parser.add_argument("--train", action="store_true", help="train on the models' photos anew")
    parser.add_argument("--patches", action="store_true", help="score the patch engine too")
    parser.add_argument("--steps", type=int, help="by default, each run decides")
    parser.add_argument("--detail", choices=DETAILS, action="append", help="by default, both")
    parser.add_argument("--weights", type=Path, help="a VGG-16; by default, that of cooc refine")
    arguments = parser.parse_args()
    weights = arguments.weights or downloaded_weights()
    vgg = load_network(weights or download_weights(print, threading.Event()))
    alike, used = {}, {}
    for photo in arguments.photos:
        for kind, model in _models(photo, arguments):
            label = f"{photo.stem}: {kind}"
            alike[label] = likeness(model, vgg, arguments.folder / f"{photo.stem} {kind}.png")
            grown = arguments.folder / f"{photo.stem} {kind} grown.png"
            alike[label]["Grown"] = half_grown(model, vgg, grown)
            used[label] = in_use(model)
    _print_table(alike)
    _print_table(used)


if __name__ == "__main__":
    main()

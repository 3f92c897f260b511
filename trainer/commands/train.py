"""`cooc train`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.exemplar.exemplar import DEFAULT_LONGEST_SIDE
from cooc_blender.core.jobs.presets import PRESETS
from cooc_blender.core.jobs.training import DETAILS, TrainingSpec

from ..progress import Reporter
from ..stopping import reporting, stop_request
from . import options

HOW_TO_RESUME = "Run the same command again to resume."


def train(
    photos: Annotated[
        list[Path],
        Argument(metavar="PHOTO...", help="Photos, folders of maps, or a model to take them from."),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="MODEL.cooc", help="The model to write.")
    ],
    *,
    minutes: Annotated[
        float | None, Option(help="How long to train in all. Default: for as long as it gains.")
    ] = None,
    steps: Annotated[int | None, Option(help="Train this many steps in all, instead.")] = None,
    preset: Annotated[str, Option(metavar="|".join(PRESETS), help="The recipe.")] = "fast",
    detail: Annotated[
        str,
        Option(
            metavar="|".join(DETAILS), help="Reuse the photo's cracks and grain, or invent them."
        ),
    ] = "auto",
    k: Annotated[
        int | None, Option("--k", help="Palette colours, 2 to 8. Default: chosen.")
    ] = None,
    seed: options.Seed = 0,
    device: options.Device = "auto",
    maps: Annotated[
        list[str] | None,
        Option(
            "--map",
            metavar="NAME=FILE",
            help="normal, normal_dx, roughness, height, metallic or ao.",
        ),
    ] = None,
    steerable: Annotated[
        bool, Option("--steerable", help="Also learn to follow --angle and --scale.")
    ] = False,
    structure: options.Structure = "auto",
    color_only: options.ColorOnly = False,
    max_size: Annotated[
        int, Option(help="Reduce photos to this many pixels on their longer side.")
    ] = DEFAULT_LONGEST_SIDE,
    restart: Annotated[bool, Option("--restart", help="Start afresh instead of resuming.")] = False,
    progress: options.Progress = "bar",
    stop_on_eof: options.StopOnEof = False,
) -> None:
    """Learn a model from a photo. Run it again to resume, or with more minutes to train on."""
    with reporting(progress, HOW_TO_RESUME) as reporter:
        spec = TrainingSpec(
            photos=tuple(photos),
            output=output,
            maps=dict(_parse_map(text) for text in maps or []),
            color_only=color_only,
            max_size=max_size,
            preset=preset,
            minutes=minutes,
            steps=steps,
            k=k,
            seed=seed,
            device=device,
            steerable=steerable,
            structure=structure,
            restart=restart,
            detail=detail,
        )
        run_interruptibly(spec, reporter, stop_on_eof)


def _parse_map(text: str) -> tuple[str, Path]:
    name, equals, path = text.partition("=")
    if not equals or not path:
        raise CoocError(f"--map {text} lacks a name or a file: write it as --map normal=FILE.")
    return name.strip().lower(), Path(path).expanduser()


def run_interruptibly(spec: TrainingSpec, reporter: Reporter, stop_on_eof: bool = False) -> bool:
    """Train until done, or until Ctrl-C asks to save and stop. Return True if it finished."""
    spec.check()  # Importing torch takes seconds.
    from ..learning.training import train_model  # noqa: PLC0415

    with stop_request(stop_on_eof) as stop:
        return train_model(spec, reporter, stop)

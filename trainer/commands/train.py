"""`cooc train`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.jobs.training import TrainingSpec

from ..progress import Reporter
from ..stopping import reporting, stop_request
from . import options
from .flags import setting_flags, with_flags

HOW_TO_RESUME = "Run the same command again to resume."


@with_flags(*setting_flags(TrainingSpec))
def train(
    photos: Annotated[
        list[Path],
        Argument(metavar="PHOTO...", help="Photos, folders of maps, or a model to take them from."),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="MODEL.cooc", help="The model to write.")
    ],
    *,
    maps: Annotated[
        list[str] | None,
        Option(
            "--map",
            metavar="NAME=FILE",
            help="normal, normal_dx, roughness, height, metallic or ao.",
        ),
    ] = None,
    progress: options.Progress = "bar",
    stop_on_eof: options.StopOnEof = False,
    **given: Any,
) -> None:
    """Learn a model from a photo. Run it again to resume, or with more minutes to train on."""
    with reporting(progress, HOW_TO_RESUME) as reporter:
        files = dict(_parse_map(text) for text in maps or [])
        spec = TrainingSpec(photos=tuple(photos), output=output, maps=files, **given)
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

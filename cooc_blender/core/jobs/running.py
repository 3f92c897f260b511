"""Running texture and morph jobs, and reporting on a batch. Front ends supply the image reader."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from ..arrays import Array
from ..color import mask_from_rgba
from ..engine import generate_files
from ..errors import CoocError
from ..export import map_paths
from ..model_file import load_model
from ..morph import Morph
from ..sequence import bake_morph, frame_numbers
from ..texture import DEFAULT_SIZE, Layer, Texture
from .kinds import Job, MorphJob, TextureJob, TextureSpec


class ImageReader(Protocol):
    def __call__(self, path: Path, *, data: bool = False) -> Array:
        """RGBA (h, w, 4) in 0..1, top row first: sRGB, or the file's own numbers for `data`."""


class Outcome(NamedTuple):
    label: str
    status: Literal["done", "skipped", "failed"]
    detail: str

    def __str__(self) -> str:
        return f"{self.status}: {self.label}: {self.detail}"


class NotHereError(Exception):
    """The job is for the other front end: it needs Blender, or the trainer."""


def _read_mask(path: Path | None, read: ImageReader) -> Array | None:
    return None if path is None else mask_from_rgba(read(path, data=True))


def load_texture(spec: TextureSpec, read: ImageReader) -> Texture:
    base = spec.base
    image = read(base) if isinstance(base, Path) else None
    own_size = DEFAULT_SIZE if image is None else (image.shape[1], image.shape[0])
    return Texture(
        base=image if isinstance(base, Path) else base,
        layers=[Layer(one.swatch, _read_mask(one.mask, read), one.opacity) for one in spec.layers],
        size=spec.size or own_size,
        seed=spec.seed,
        tile=spec.tile,
        variation=spec.variation,
    )


def load_morph(job: MorphJob, read: ImageReader) -> Morph:
    stops = [load_texture(stop, read) for stop in job.stops]
    return replace(job.settings, stops=stops, timing=_read_mask(job.timing, read))


def run_texture(job: TextureJob, read: ImageReader) -> str:
    model = load_model(job.model)
    sources = {path.resolve() for path in job.inputs}
    for path in map_paths(job.output, model.maps).values():
        if path.resolve() in sources:
            raise CoocError(f"{path} is an input and would be overwritten: choose another output.")
    paths = generate_files(model, load_texture(job.texture, read), job.output, bits=job.bits)
    return ", ".join(map(str, paths))


def run_morph(job: MorphJob, read: ImageReader, only: tuple[int, int] | None) -> str:
    model, morph = load_model(job.model), load_morph(job, read)
    written = bake_morph(model, morph, job.output, only=only, bits=job.bits)
    return describe_bake(written, len(frame_numbers(morph.frames, only)), job.output)


def describe_bake(written: int, wanted: int, folder: Path) -> str:
    kept = f" ({wanted - written} already up to date)" if written < wanted else ""
    return f"{wanted} frames in {folder}{kept}"


def attempt(job: Job, run: Callable[[Job], str]) -> Outcome:
    """Run one job. Whatever goes wrong with it must not cost the batch its other jobs."""
    try:
        return Outcome(job.label, "done", run(job))
    except NotHereError as reason:
        return Outcome(job.label, "skipped", str(reason))
    except CoocError as error:
        return Outcome(job.label, "failed", str(error))
    except Exception as error:
        return Outcome(job.label, "failed", f"{type(error).__name__}: {error}")


def report(outcomes: Iterable[Outcome]) -> None:
    """Print each outcome as it arrives, then a summary. Raises if any job failed."""
    seen = []
    for outcome in outcomes:
        print(outcome, flush=True)
        seen.append(outcome)
    counts = [
        f"{sum(outcome.status == status for outcome in seen)} {status}"
        for status in ("done", "skipped", "failed")
    ]
    print(f"Jobs: {', '.join(counts)}.", flush=True)
    failed = [outcome.label for outcome in seen if outcome.status == "failed"]
    if failed:
        raise CoocError(f"These jobs failed, for the reasons above: {'; '.join(failed)}.")

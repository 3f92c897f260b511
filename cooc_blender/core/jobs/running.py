"""Running texture and morph jobs, and reporting on a batch. Front ends supply the image reader."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from ..base.errors import FIXABLE, CoocError, Say, explain, print_line, printer
from ..base.files import check_not_inputs
from ..base.limits import MAX_EXEMPLAR_SIDE
from ..exemplar.scale import FULL_SIZE, Scale, scale_of
from ..formats.export import map_paths
from ..formats.export_names import tile_paths
from ..formats.image_files.reading import ImageReader
from ..formats.material_sets import find_set
from ..model.model import Model
from ..model.model_file import is_model_file
from ..model.photos import load_source
from ..pipeline.generation import generate_files, output_names
from ..pipeline.morph_export import export_morph
from ..pipeline.morph_stops import is_new
from ..pipeline.planner import TOO_ALIKE, is_opaque
from ..pipeline.sequence import bake_morph, frame_numbers
from .kinds import Job, MorphJob, TextureJob
from .loading import (
    Loader,
    Readers,
    load_mesh,
    load_morph,
    load_texture,
    open_look,
    read_mask,
    sets_over,
)
from .mask_notation import MeshMaskSpec


def as_key(setting: str) -> str:
    """Spell a setting's name for a message, as a key of a job file."""
    return f"the key '{setting}'"


PRINT_WITH_KEYS = printer(as_key)


class Outcome(NamedTuple):
    """The result of one job. `detail` says what was written, or why it was skipped or failed."""

    label: str
    status: Literal["done", "skipped", "failed"]
    detail: str

    def __str__(self) -> str:
        return f"{self.status}: {self.label}: {self.detail}"


class UnsupportedJobError(Exception):
    """This front end cannot run the job, which needs Blender or the trainer, so it is skipped."""


def _texture_model(job: TextureJob, read: ImageReader, say: Say) -> Model:
    """Load the job's model or photo, with the engine that the job needs."""
    if job.model == job.texture.look:
        return open_look(job.model, job.instant).model
    keep = job.texture.settings.keep_photo
    scale = scale_of(job.texture.settings.edition, job.max_size, job.feature_size)
    if keep and not job.feature_size:  # Its own pixels then stay at any size, even if it tiles.
        scale = Scale(job.max_size or MAX_EXEMPLAR_SIDE)
    if job.structure != "auto" and is_model_file(job.model):
        raise CoocError(
            f"The structure of {job.model} is settled: choose one only for a photo.", "structure"
        )
    hole, structure = read_mask(job.texture.fill, read), "off" if keep else job.structure
    model = load_source(job.model, read, say, job.find_maps, scale, hole, structure)
    return model.instant if job.instant or keep else model


def _layer_model(job: TextureJob, model: Model, path: Path, read: ImageReader, say: Say) -> Model:
    """Load a layer's model or photo, as the job's own `model` was."""
    if path == job.model:
        return model
    scale = FULL_SIZE._replace(longest=job.max_size or FULL_SIZE.longest)
    return load_source(path, read, say, job.find_maps, scale, None, job.structure)


def run_texture(
    job: TextureJob, read: Readers, say: Say = PRINT_WITH_KEYS
) -> dict[int | None, dict[str, Path]]:
    """Generate and write the job's texture. Return the files' paths by UDIM tile and by role."""
    model = _texture_model(job, read.image, say)
    job = replace(job, texture=job.texture.at_least(model.edition))
    mesh = load_mesh(job.texture, read, say)
    open_source = partial(_layer_model, job, model, read=read.image, say=say)
    loader = Loader(read.image, say, job.instant, open_source)
    texture = load_texture(model, job.texture, loader, mesh, job.model != job.texture.look)
    paths = map_paths(job.output, output_names(model, texture, job.layer_masks), job.preset)
    sources = filter(None, (job.model, *(layer.source for layer in job.texture.layers)))
    sets = [find_set(path) for path in sources if not is_model_file(path)]
    sets += sets_over(job.texture, mesh).values()
    files: dict[int | None, dict[str, Path]]
    files = {tile: tile_paths(paths, tile) for tile in (mesh and mesh.tiles) or (None,)}
    written = [path for one in files.values() for path in one.values()]
    check_not_inputs(
        written, inputs := (*job.inputs, *(path for one in sets for path in one.files.values()))
    )
    generate_files(
        model, texture, job.output, bits=job.bits, preset=job.preset, spared=inputs,
        layer_masks=job.layer_masks,
    )  # fmt: skip
    for number, layer in enumerate(texture.layers, 1):
        if is_opaque(model, texture, layer):
            say(f"Layer {number}: {TOO_ALIKE}", "clean")
    return files


def describe_files(files: dict[int | None, dict[str, Path]]) -> str:
    """List the written files in one line, for a report."""
    return ", ".join(str(path) for paths in files.values() for path in paths.values())


def morph_model(job: MorphJob, read: ImageReader, say: Say) -> Model:
    """Load the job's model or photo, or else the model of its look."""
    if job.model == job.stops[0].look:
        return open_look(job.model, job.instant).model
    scale = scale_of(3, feature_size=job.feature_size)  # Instant implies edition 3.
    model = load_source(job.model, read, say, scale=scale)
    return model.instant if job.instant else model


def run_morph(
    job: MorphJob, read: Readers, only: tuple[int, int] | None, say: Say = PRINT_WITH_KEYS
) -> str:
    """Bake the job's frames, or those in the inclusive range `only`, and return a summary.

    An export cannot be split, and is made by whichever run has the first frame.
    """
    if job.preset and only and only[0] > 1:
        return f"nothing: {job.output} is exported with frame 1"
    model = morph_model(job, read.image, say)
    # The edition decides how the mesh is read, so it is settled first.
    timing = job.timing.mask if isinstance(job.timing, MeshMaskSpec) else None
    edition = 3 if is_new(model, replace(job.settings, timing=timing)) else 1
    job = replace(job, stops=tuple(stop.at_least(edition) for stop in job.stops))
    morph = load_morph(
        model, job, Loader(read.image, say, job.instant), load_mesh(job.stops[0], read, say)
    )
    if job.preset:
        first, *others = export_morph(model, morph, job.output, preset=job.preset)
        return f"{first}, with {len(others)} more files" if others else str(first)
    written = bake_morph(model, morph, job.output, only=only, bits=job.bits)
    return describe_bake(written, len(frame_numbers(morph.frames, only)), job.output)


def describe_bake(written: int, wanted: int, folder: Path) -> str:
    """Summarise in one line a bake that had to render `written` of the `wanted` frames."""
    kept = f" ({wanted - written} already up to date)" if written < wanted else ""
    return f"{wanted} frames in {folder}{kept}"


def attempt(job: Job, run: Callable[[Job], str]) -> Outcome:
    """Run one job and return its outcome. Errors are caught, so that the batch can carry on."""
    try:
        return Outcome(job.label, "done", run(job))
    except UnsupportedJobError as reason:
        return Outcome(job.label, "skipped", str(reason))
    except FIXABLE as error:
        return Outcome(job.label, "failed", explain(error, as_key))
    except Exception as error:
        return Outcome(job.label, "failed", f"{type(error).__name__}: {error}")


def report(outcomes: Iterable[Outcome]) -> None:
    """Print each outcome as it arrives, then a summary. Raises if any job failed."""
    seen = []
    for outcome in outcomes:
        print_line(outcome)
        seen.append(outcome)
    counts = [
        f"{sum(outcome.status == status for outcome in seen)} {status}"
        for status in ("done", "skipped", "failed")
    ]
    print_line(f"Jobs: {', '.join(counts)}.")
    failed = [outcome.label for outcome in seen if outcome.status == "failed"]
    if failed:
        raise CoocError(f"These jobs failed, for the reasons above: {'; '.join(failed)}.")

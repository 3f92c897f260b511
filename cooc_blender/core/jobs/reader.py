"""Turning a job file into jobs. The whole file is checked before anything runs."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..base.errors import CoocError
from ..formats.material_sets import photos_in
from ..model.photos import GIVEN_MAPS
from ..playback.engine_files import MORPH_PRESETS
from ..preparation.steps import Preparation
from . import values
from .job_list import JobList
from .kinds import CanvasJob, Job, LookJob, PrepareJob, RenderJob, TrainJob
from .preparing import check_output
from .table import Table, choice, flag, integer, one_or_more, text
from .texture_tables import TextureReader
from .toml_file import read_toml
from .training import TrainingSpec

JOB_FILE_VERSION = 3


def read_jobs(path: Path) -> list[Job]:
    """Read a job file's jobs in the order in which they run, which is by their kind.

    It raises one `CoocError` that lists every mistake in the file.
    """
    problems: list[str] = []
    top = Table(read_toml(path), "", problems)
    if (version := top.get("version", integer(1, 10**6), 1)) > JOB_FILE_VERSION:
        raise CoocError(f"{path} was written for a newer Cooc: update Cooc to run it.")
    jobs = JobList(path.absolute().parent, edition=3 if version >= 3 else 1)
    textures = TextureReader(jobs)
    for kind, read in (
        ("prepare", partial(_prepare, jobs)),
        ("train", partial(_train, jobs)),
        ("texture", textures.texture),
        ("morph", textures.morph),
        ("look", partial(_look, jobs)),
        ("canvas", partial(_canvas, jobs)),
        ("render", partial(_render, jobs)),
    ):
        for table in top.tables(kind):
            read(table)
    top.report_unknown_keys()
    if problems:
        count = "a mistake" if len(problems) == 1 else f"{len(problems)} mistakes"
        raise CoocError("\n  ".join([f"{path} has {count}, so nothing was run:", *problems]))
    if not jobs.jobs:
        raise CoocError(f"{path} holds no jobs: add a [[texture]] or [[morph]] section.")
    return jobs.jobs


def _sources_in(folder: Path) -> list[Path]:
    """The photos and subfolders of which each makes one model."""
    if not folder.is_dir():
        return []
    photos = photos_in(folder)
    folders = (one for one in folder.iterdir() if one.is_dir() and not one.name.startswith("."))
    return sorted({*photos, *folders})


def _maps(jobs: JobList, value: Any) -> dict[str, Path]:
    if not isinstance(value, dict):
        raise CoocError(f'{value!r} will not do: write maps = {{ normal = "FILE" }}.')
    return {choice(GIVEN_MAPS)(name): jobs.input(path) for name, path in value.items()}


def _prepare(jobs: JobList, table: Table) -> None:
    color_only = table.get("color_only", flag, False)
    settings: dict[str, Any] = {"estimate_maps": True} | table.settings(Preparation)
    settings["estimate_maps"] &= not color_only
    steps = Preparation(
        corners=table.get("corners", values.corners, None),
        crop=table.get("crop", values.crop, None),
        **settings,
    )
    job = PrepareJob(
        label=table.label,
        photo=table.require("photo", jobs.input, Path()),
        output=table.require("output", lambda value: check_output(jobs.path(value)), Path()),
        steps=steps,
        mask=table.get("mask", jobs.input, None),
        find_maps=not color_only,
    )
    jobs.add(table, job)


def _look(jobs: JobList, table: Table) -> None:
    job = LookJob(
        label=table.label,
        output=Path(),
        look=table.require("look", jobs.look, Path()),
        objects=table.get("objects", one_or_more(text), ()),
        age=table.get("age", values.AGE, None),
        size=table.get("size", values.size, None),
    )
    jobs.add(table, job)


def _canvas(jobs: JobList, table: Table) -> None:
    morph = table.get("morph", choice(("live", *MORPH_PRESETS)), None)
    for key in ("bake", "preset", "format", "layer_masks"):
        table.forbid_both("morph", key)
    job = CanvasJob(
        label=table.label,
        output=(table.get if morph == "live" else table.require)("output", jobs.path, Path()),
        morph=morph,
        name=table.get("name", text, None),
        bake=table.get("bake", flag, False),
        format=table.get("format", choice(("png", "exr")), "png"),
        preset=table.get("preset", values.EXPORT_PRESET, None),
        bits=table.get("bits", values.bits, 8),
        layer_masks=table.get("layer_masks", flag, False),
    )
    if job.bake and job.layer_masks:
        table.add_problem("layer_masks", "These are for stills: remove this, or 'bake'.")
    if job.preset and (job.bake or job.format != "png"):
        table.add_problem("preset", "This is for still PNG files: remove 'bake' or 'format'.")
    if job.bake and job.format != "png":
        table.add_problem("format", "Baked frames are PNG files: remove this, or 'bake'.")
    jobs.add(table, job)


def _render(jobs: JobList, table: Table) -> None:
    output = table.require("output", jobs.path, Path())
    frames = table.get("frames", values.scene_frames, None)
    jobs.add(table, RenderJob(label=table.label, output=output, frames=frames))


def _train(jobs: JobList, table: Table) -> None:
    """Add the job of a [[train]] table, or one for each photo, set or subfolder in `folder`."""
    for first, second in (("photo", "folder"), ("folder", "maps"), ("minutes", "steps")):
        table.forbid_both(first, second)
    folder = table.get("folder", jobs.input, None)
    spec = TrainingSpec(
        photos=(table.get if "folder" in table else table.require)(
            "photo", one_or_more(jobs.input), ()
        ),
        output=table.require("output", jobs.path, Path()),
        maps=table.get("maps", partial(_maps, jobs), {}),
        **jobs.defaults | table.settings(TrainingSpec),
    )
    if folder is None:
        jobs.add(table, TrainJob(label=table.label, output=spec.output, spec=spec))
        return
    photos = [one for one in _sources_in(folder) if one != spec.output]
    if not photos:
        table.add_problem("folder", f"{folder} is not a folder with photos in it.")
    for entry in photos:
        output = spec.output / f"{entry.name if entry.is_dir() else entry.stem}.cooc"
        photo_spec = replace(spec, photos=(entry,), output=output)
        jobs.add(
            table,
            TrainJob(label=f"{table.label}, {entry.name}", output=output, spec=photo_spec),
        )

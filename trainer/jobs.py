"""Running each kind of job without Blender."""

import threading

from cooc_blender.core.jobs.kinds import Job, MorphJob, PrepareJob, TextureJob, TrainJob
from cooc_blender.core.jobs.loading import Readers
from cooc_blender.core.jobs.preparing import run_prepare
from cooc_blender.core.jobs.running import (
    PRINT_WITH_KEYS,
    Outcome,
    UnsupportedJobError,
    attempt,
    describe_files,
    run_morph,
    run_texture,
)

from .images import read_image
from .meshes import read_mesh
from .progress import Reporter

READERS = Readers(read_image, read_mesh)

_training_lock = threading.Lock()
"""Training takes over torch's threads and random state, so a process runs one at a time."""


def run_job(job: Job, only: tuple[int, int] | None = None) -> Outcome:
    """Run a job, and return its outcome even if it fails. `only` is a morph's range of frames."""
    return attempt(job, lambda one: _run(one, only))


def _run(job: Job, only: tuple[int, int] | None) -> str:
    if isinstance(job, PrepareJob):
        return ", ".join(map(str, run_prepare(job, read_image, PRINT_WITH_KEYS)))
    if isinstance(job, TextureJob):
        return describe_files(run_texture(job, READERS))
    if isinstance(job, MorphJob):
        return run_morph(job, READERS, only)
    if isinstance(job, TrainJob):
        return _train(job)
    raise UnsupportedJobError("This needs Blender: run the file with scripts/batch.py.")


def _train(job: TrainJob) -> str:
    from .learning.training import train_model  # noqa: PLC0415

    with _training_lock:
        train_model(job.spec, Reporter(), threading.Event())
    return str(job.output)

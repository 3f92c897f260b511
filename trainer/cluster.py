"""Spreading jobs over a Dask cluster.

Every job can be run twice without harm: files appear whole, finished frames are kept and training
resumes. So when a worker dies, Dask's own rescheduling is all the recovery that is needed.
"""

import os
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import path_key
from cooc_blender.core.base.parallel import core_count
from cooc_blender.core.jobs.kinds import Job, MorphJob
from cooc_blender.core.jobs.running import Outcome
from cooc_blender.core.pipeline.sequence import frame_numbers

from .jobs import run_job

_FRAMES_PER_TASK = 8
_CONNECT_SECONDS = 10
_THREADS_SET_BY_NANNY = os.environ.get("OMP_NUM_THREADS", "1") == "1"

FrameRange = tuple[int, int] | None
"""The first and last frame to make, counted from 1, or None for all of them."""


def _split_into_tasks(job: Job, only: FrameRange) -> list[FrameRange]:
    """Return the frames of each Dask task. Only a bake is split; any other job is one task."""
    if not isinstance(job, MorphJob) or job.preset:
        return [only]
    numbers = frame_numbers(job.settings.frames, only)
    starts = numbers[::_FRAMES_PER_TASK]
    return [(first, min(first + _FRAMES_PER_TASK - 1, numbers[-1])) for first in starts] or [only]


def _divide_cores() -> None:
    """Give each of this machine's task threads its part of the cores.

    Dask's nanny sets OMP_NUM_THREADS to 1, which would hold every job to one core. Any other
    number is the user's own choice, and stays.
    """
    from distributed import get_client, get_worker  # noqa: PLC0415 (an optional extra)

    if _THREADS_SET_BY_NANNY:
        host = urlsplit(get_worker().address).hostname
        workers = get_client().nthreads()
        tasks = sum(count for at, count in workers.items() if urlsplit(at).hostname == host)
        os.environ["OMP_NUM_THREADS"] = str(max(1, core_count() // max(tasks, 1)))


def _run_part(job: Job, part: FrameRange, *needed: Outcome) -> Outcome:
    """Run one task on a worker.

    `needed` is there only to make Dask wait for the jobs that write this one's inputs.
    """
    _divide_cores()
    outcome = run_job(job, part)
    frames = f", frames {part[0]}-{part[1]}" if part and isinstance(job, MorphJob) else ""
    return outcome._replace(label=job.label + frames)


def run_on_cluster(jobs: list[Job], only: FrameRange, address: str) -> Iterator[Outcome]:
    """Run `jobs` on the Dask scheduler at `address`, and yield each task's outcome as it ends."""
    try:
        from distributed import Client, as_completed  # noqa: PLC0415 (an optional extra)
    except ImportError as error:
        raise CoocError(
            '--scheduler needs Dask: run pip install ".[cluster]" in Cooc\'s folder.'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CoocError(
            f"No Dask scheduler answers at {address} ({error.__cause__ or error}): "
            "check the address, and that the scheduler runs."
        ) from error
    with client:
        if not client.nthreads():
            print("The cluster has no workers yet; waiting for one.", flush=True)
        labels: dict[Any, str] = {}
        producers: dict[str, Any] = {}
        for job in jobs:
            needed = [producers[path] for path in map(path_key, job.inputs) if path in producers]
            for part in _split_into_tasks(job, only):
                future = client.submit(_run_part, job, part, *needed, pure=False)
                labels[future] = job.label
                producers[path_key(job.output)] = future
        for future in as_completed(labels, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # Such as a job that has killed several workers.
                yield Outcome(labels[future], "failed", f"{type(error).__name__}: {error}")

"""`cooc batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cooc_blender.core.jobs.notation import parse_frames
from cooc_blender.core.jobs.reader import read_jobs
from cooc_blender.core.jobs.running import report

from ..cluster import run_on_cluster
from ..jobs import run_job
from . import options


def batch(
    job_file: Annotated[Path, Argument(metavar="JOBS.toml", help="The jobs to run.")],
    *,
    only: options.Only = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Spread the jobs over a Dask cluster with shared storage."),
    ] = None,
    check: Annotated[bool, Option("--check", help="List the jobs, and run none.")] = False,
) -> None:
    """Run a job file: photos, training, textures and morphs. Jobs that need Blender are skipped."""
    part = None if only is None else parse_frames(only)
    jobs = read_jobs(job_file)
    if check:
        for job in jobs:
            print(f"{job.label}: {job.output}")
    elif scheduler:
        report(run_on_cluster(jobs, part, scheduler))
    else:
        report(run_job(job, part) for job in jobs)

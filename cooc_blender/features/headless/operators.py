"""The operator behind `scripts/batch.py`."""

import bpy

from ...core.jobs.notation import parse_frames
from ...core.jobs.reader import read_jobs
from ...core.jobs.running import attempt, report
from ...support.images import absolute_path
from ...support.ui import BrowsesFiles, Operator, file_filter, file_path
from ..common import frames_property
from .jobs import check_names, run_job


class Batch(BrowsesFiles, Operator):
    """Run a Cooc job file, and wait until it is done"""

    bl_idname = "cooc.batch"
    bl_label = "Run Job File"

    filepath: file_path("Job File")
    filter_glob: file_filter("*.toml")
    only: frames_property()

    def run(self, context: bpy.types.Context) -> None:
        only = parse_frames(self.only) if self.only else None
        jobs = read_jobs(absolute_path(self.filepath))
        check_names(jobs)
        report(attempt(job, lambda one: run_job(one, only)) for job in jobs)


CLASSES = (Batch,)

"""The jobs that have been read from a file so far, and the paths that later ones may name."""

import os
import unicodedata
from pathlib import Path
from typing import Any

from ..base.errors import CoocError, suggest
from ..base.files import path_key
from ..looks.look_file import is_look_file, shipped_look
from .kinds import CanvasJob, Job, RenderJob
from .table import Table, path_from, text


class JobList:
    """Collects the `jobs` of a file in `folder`. Its version gives the `defaults` of settings."""

    def __init__(self, folder: Path, edition: int) -> None:
        self.jobs: list[Job] = []
        self.defaults: dict[str, Any] = {"edition": edition}
        self.path = path_from(folder)
        self._outputs: dict[str, str] = {}

    def add(self, table: Table, job: Job) -> None:
        """Append `job`, and record a mistake if an earlier job has the same output."""
        if job.output != Path() and not isinstance(job, CanvasJob | RenderJob):
            earlier = self._outputs.setdefault(path_key(job.output), job.label)
            if earlier != job.label:
                table.add_problem("output", f"{earlier} writes {job.output} too: use another name.")
        self.jobs.append(job)

    def input(self, value: Any) -> Path:
        """Read the path of a file that exists, or that an earlier job will make."""
        path = self.path(value)
        if os.path.exists(path) or path_key(path) in self._outputs:
            return path
        for form in ("NFC", "NFD"):  # An accent has two encodings, which Linux tells apart.
            written = self.path(unicodedata.normalize(form, value))
            if os.path.exists(written):
                return written
        others = sorted(os.listdir(path.parent))[:500] if os.path.isdir(path.parent) else []
        hint = suggest(path.name, others)
        near = hint if hint.startswith("Did") else "Paths start from the job file's folder."
        raise CoocError(f"{path} does not exist. {near}")

    def look(self, value: Any) -> Path:
        """Read a look's file or name."""
        is_path = is_look_file(Path(text(value).strip()))
        return self.input(value) if is_path else shipped_look(value)

"""One run of the trainer's installation: a few commands, watched without ever waiting for them."""

import os
import shutil
import subprocess
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from . import InstallError, environment, mirrors
from .download_failures import why_download_failed
from .failures import why_it_failed
from .launching import child_variables, start, start_trainer, verdict
from .torch_builds import TorchBuild

_DOWNLOADS = 0.9
"""The part of the progress bar that goes with the space which the installation has taken."""

_Steps = Generator[None, None, None]
_Outcome = Generator[None, None, tuple[str, int]]
"""Steps that end with what a program printed, and its exit code."""


class Installation:
    """Call `poll` until `running` is false. Then `finished` or `error` says how it went.

    Downloads stay in a scratch folder until all is well, so another try carries on from them.
    """

    def __init__(self, build: TorchBuild) -> None:
        self.build = build
        self.running, self.finished, self.stopping = True, False, False
        self.error = ""
        self.message = "Starting"
        """What it is doing, and at the end what the new trainer says of itself."""
        self.progress = 0.0
        self._scratch = environment.trainer_folder() / "scratch"
        self._log = environment.trainer_folder() / "install.log"
        self._steps = self._install()

    def poll(self) -> None:
        try:
            next(self._steps)
            return
        except StopIteration:
            self.finished = not self.stopping
        except InstallError as error:
            self.error = str(error)
        except OSError as error:
            self.error = f"Cannot install into {self._log.parent}: {why_it_failed(str(error))}."
        self.running = False

    def request_stop(self) -> None:
        self._steps.close()
        self.stopping, self.running = True, False

    def _install(self) -> _Steps:
        environment.check_carried()
        self._scratch.mkdir(parents=True, exist_ok=True)
        self._measure_room()
        self._uv_program, source = environment.unpack(self._scratch)
        self._log.write_bytes(b"")
        python, pip = environment.program("python"), mirrors.pip_settings()
        self._variables = mirrors.for_uv(pip, child_variables(), self._scratch) | {
            "UV_CACHE_DIR": str(self._scratch / "cache"),
            "UV_PYTHON_INSTALL_DIR": str(environment.trainer_folder() / "python"),
            "VIRTUAL_ENV": str(python.parents[1]),
            "NO_COLOR": "1",
        }
        self._variables.pop("UV_TORCH_BACKEND", None)  # It would overrule our choice of index.
        environment.stamp_file().unlink(missing_ok=True)
        yield from self._get_python(python)
        install = "pip", "install", "--python", python, "--compile-bytecode"
        tries = [[*install, *search] for search in mirrors.searches(pip)]
        # Unlike --index-url, --index comes before every index that the user has set.
        fallback = [*install, "--index", self.build.index, "--index-strategy=first-index"]
        torch = ([*one, self.build.requirement] for one in [*tries, fallback])
        yield from self._first_of("Getting PyTorch", *torch)
        rest = ([*one, "--reinstall-package=cooc", source] for one in tries)
        yield from self._first_of("Getting the rest", *rest)
        self.message, self.progress = "Trying it", _DOWNLOADS
        printed, code = yield from self._run(partial(start_trainer, python, ["doctor"]))
        if code:
            raise self._failure(why_it_failed(printed, code))
        self.message = verdict(printed)
        environment.stamp_file().write_bytes(environment.source_digest().encode())
        with suppress(OSError):  # The trainer works, and Remove Trainer deletes what is left.
            environment.delete(self._scratch)

    def _get_python(self, python: Path) -> _Steps:
        """Make the environment. One that is there stays only if its Python is of the right kind."""
        folder, keep = python.parents[1], False
        if python.exists():  # uv answers with VIRTUAL_ENV's Python if that meets the request.
            printed, _ = yield from self._uv("python", "find", "--no-project", self.build.python)
            found = Path(printed.strip().rpartition("\n")[2])
            keep = os.path.exists(found) and found.parent.samefile(python.parent)
        if not keep:
            venv = "venv", "--no-project", "--clear", "--force", "--python", self.build.python
            yield from self._first_of("Getting Python", [*venv, folder])

    def _measure_room(self) -> None:
        """Note the free space, as it would be without what an earlier try has left."""
        folder = self._log.parent
        paths = environment.any_length(folder).rglob("*")
        files = {(one.st_ino, one.st_size) for one in map(Path.lstat, paths)}
        self._room = shutil.disk_usage(folder).free + sum(size for _, size in files)
        if self._room < self.build.disk_gigabytes * 1e9:
            raise InstallError(
                f"The trainer needs about {self.build.disk_gigabytes:g} GB in {folder}, which has "
                f"room for {self._room / 1e9:.1f}: free some space, and try again."
            )

    def _first_of(self, message: str, *commands: Sequence[object]) -> _Steps:
        """Run commands of uv in turn until one succeeds, or else give each different cause."""
        self.message, causes = message, []
        for command in commands:
            printed, code = yield from self._uv(*command)
            if not code:
                return
            causes.append(why_download_failed(printed, code))
        raise self._failure(". The next try failed too: ".join(dict.fromkeys(causes)))

    def _failure(self, cause: str) -> InstallError:
        return InstallError(f"{self.message} failed: {cause}. See {self._log}")

    def _uv(self, *arguments: object) -> _Outcome:
        command = [self._uv_program, *arguments]
        return self._run(partial(start, command, cwd=self._log.parent, env=self._variables))

    def _run(self, begin: Callable[[BinaryIO], subprocess.Popen[bytes]]) -> _Outcome:
        with self._log.open("ab") as log:
            printed_from, process = log.tell(), begin(log)
        try:
            while process.poll() is None:
                yield
                # uv unpacks as it downloads, and prints no progress unless it has a terminal.
                taken = (self._room - shutil.disk_usage(self._log.parent).free) / 1e9
                self.progress = max(
                    self.progress, _DOWNLOADS * min(taken / self.build.disk_gigabytes, 1)
                )
        finally:
            with suppress(OSError):
                process.kill()
            process.wait()
        return self._log.read_bytes()[printed_from:].decode(errors="replace"), process.returncode


def remove_trainer() -> None:
    """Delete the installed trainer, with any unfinished downloads."""
    folder = environment.trainer_folder()
    try:
        environment.stamp_file().unlink(missing_ok=True)
        environment.delete(folder)
    except OSError as error:
        raise InstallError(f"Cannot remove {folder}: {why_it_failed(str(error))}.") from error

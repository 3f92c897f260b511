"""One run of the trainer's installation: a few commands, watched without ever waiting for them."""

import shutil
import subprocess
from collections.abc import Generator, Sequence
from contextlib import suppress
from pathlib import Path

from . import InstallError, environment
from .torch_builds import PYTHONS, TorchBuild

_NETWORK_WORDS = ("dns error", "failed to fetch", "failed to download", "timed out")
_DOWNLOADS = 0.9
"""The part of the progress bar that goes with the space which the installation has taken."""

_Steps = Generator[None, None, None]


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
            self.error = f"Cannot install into {self._log.parent}: {error.strerror or error}."
        self.running = False

    def request_stop(self) -> None:
        self._steps.close()
        self.stopping, self.running = True, False

    def _install(self) -> _Steps:
        environment.check_carried()
        self._scratch.mkdir(parents=True, exist_ok=True)
        self._measure_room()
        uv, source = environment.unpack(self._scratch)
        self._log.write_bytes(b"")
        environment.stamp_file().unlink(missing_ok=True)
        python = environment.program("python")
        venv = uv, "venv", "--no-project", "--allow-existing", "--python", PYTHONS[0]
        install = uv, "pip", "install", "--python", python, "--compile-bytecode"
        yield from self._first_of("Getting Python", [*venv, python.parents[1]])
        yield from self._first_of("Getting PyTorch", *([*install, *s] for s in self.build.sources))
        yield from self._first_of(
            "Getting the rest", [*install, "--reinstall-package=cooc", source]
        )
        self.progress = _DOWNLOADS
        yield from self._first_of("Trying it", [environment.program("cooc"), "doctor"])
        self.message = self._last_lines(1)
        environment.stamp_file().write_bytes(environment.source_digest().encode())
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _measure_room(self) -> None:
        """Note the free space, as it would be without what an earlier try has left."""
        folder = self._log.parent
        files = {(one.st_ino, one.st_size) for one in map(Path.lstat, folder.rglob("*"))}
        self._room = shutil.disk_usage(folder).free + sum(size for _, size in files)
        if self._room < self.build.disk_gigabytes * 1e9:
            raise InstallError(
                f"The trainer needs about {self.build.disk_gigabytes:g} GB in {folder}, which has "
                f"room for {self._room / 1e9:.1f}: free some space, and try again."
            )

    def _first_of(self, message: str, *commands: Sequence[object]) -> _Steps:
        """Run commands in turn until one succeeds."""
        self.message = message
        for command in commands:
            if (yield from self._run(command)):
                return
        said = self._last_lines(6)
        if any(words in said.lower() for words in _NETWORK_WORDS):
            said = "the download did not get through. Check the connection, and try again"
        raise InstallError(f"{message} failed: {said[-300:].rstrip('.')}. See {self._log}")

    def _run(self, command: Sequence[object]) -> Generator[None, None, bool]:
        with self._log.open("ab") as log:
            self._printed_from = log.tell()
            process = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                cwd=self._log.parent,
                env=environment.uv_variables(self._scratch),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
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
        return process.returncode == 0

    def _last_lines(self, count: int) -> str:
        printed = self._log.read_bytes()[self._printed_from :].decode(errors="replace")
        return " ".join(" ".join(printed.strip().splitlines()[-count:]).split())


def remove_trainer() -> None:
    """Delete the installed trainer, with any unfinished downloads."""
    folder = environment.trainer_folder()
    try:
        environment.stamp_file().unlink(missing_ok=True)
        shutil.rmtree(folder)
    except OSError as error:
        raise InstallError(
            f"Cannot remove {folder}: {error.strerror}. Close other Blenders, and try again."
        ) from error

"""Having the trainer convert a HEIC photo, which Blender cannot decode."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.base.errors import CoocError, printable
from ..core.base.limits import MAX_PHOTO_SIDE
from ..installer.environment import child_variables
from .preferences import find_trainer

_PATIENCE_SECONDS = 180


@contextmanager
def as_png(photo: Path) -> Iterator[Path]:
    """Yield a temporary copy of the photo, upright and in sRGB."""
    if not (trainer := find_trainer()):
        raise CoocError(
            f"{photo.name} is a HEIC photo, which only Cooc's trainer can read: "
            "press Install Trainer, or export the photo as JPEG."
        )
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW
    with tempfile.TemporaryDirectory(prefix="cooc-") as folder:
        copy = Path(folder, "photo.png")
        arguments = [photo.absolute(), "-o", copy, "--color-only", f"--max-size={MAX_PHOTO_SIDE}"]
        try:
            ran = subprocess.run(
                [trainer, "prepare", *map(str, arguments)],
                capture_output=True,
                env=child_variables(),
                creationflags=flags,
                timeout=_PATIENCE_SECONDS,
                check=False,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise CoocError(f"The trainer cannot read {photo.name} ({error}).") from error
        if ran.returncode:
            said = printable(ran.stderr.decode(errors="replace").strip().rpartition("\n")[2])
            raise CoocError(f"The trainer cannot read this HEIC photo. {said}")
        yield copy

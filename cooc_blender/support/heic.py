"""Having the trainer convert a HEIC photo, which Blender cannot decode."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.base.errors import CoocError
from ..core.base.limits import MAX_PHOTO_SIDE
from ..installer import InstallError
from ..installer.launching import ask_trainer
from .preferences import GET_TRAINER, find_trainer


@contextmanager
def as_png(photo: Path) -> Iterator[Path]:
    """Yield a temporary copy of the photo, upright and in sRGB."""
    if not (trainer := find_trainer()):
        raise CoocError(
            f"{photo.name} is a HEIC photo, which only Cooc's trainer can read: "
            f"{GET_TRAINER}, or export the photo as JPEG."
        )
    with tempfile.TemporaryDirectory(prefix="cooc-", ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "photo.png")
        arguments = [photo.absolute(), "-o", copy, "--color-only", f"--max-size={MAX_PHOTO_SIDE}"]
        try:
            ask_trainer(trainer, "prepare", *arguments)
        except InstallError as error:
            raise CoocError(f"The trainer cannot read this HEIC photo. {error}") from error
        yield copy

"""A run of `cooc train`, and what becomes of its model."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.base.arrays import Array
from ...core.base.errors import CoocError
from ...core.base.files import safe_name
from ...core.jobs.training import TrainingSpec
from ...data.access import all_canvases
from ...data.browser import choose_model
from ...data.creation import change_model
from ...data.library import file_state, plain_stem
from ...support.icons import icon
from ...support.images import read_image
from ...support.preferences import model_folder, training_device
from .process import Run


@dataclass
class Training(Run):
    spec: TrainingSpec
    canvas: str = ""
    """The uid of a canvas that switches to the model once it is finished."""
    preview_icon: int = 0

    def arguments(self) -> list[str]:
        return ["train", *replace(self.spec, device=training_device()).arguments()]

    def previewed(self, picture: Path) -> None:
        with suppress(CoocError):
            key = f"{picture} {file_state(picture)}"
            self.preview_icon = icon(key, lambda: _generated_half(picture))

    def ended(self) -> None:
        if self.error or not self.spec.output.exists():
            return
        choose_model(self.spec.output)
        for canvas in all_canvases():
            if self.finished and canvas.uid == self.canvas:
                change_model(canvas, self.spec.output)
                canvas.engine = "INSTANT" if canvas.keep_photo else "GENERATOR"


def _generated_half(preview: Path) -> Array:
    """The trainer's preview has the photo on the left and the generator's version on the right."""
    pixels = read_image(preview)
    return pixels[:, pixels.shape[1] // 2 :]


def model_path_for(photo: Path, settings: str) -> Path:
    """Where the model of a photo goes. Its name has a hash of the photo and the `settings`.

    Training the same photo again therefore resumes, and another of the same name does not.
    """
    try:
        digest = hashlib.sha256(photo.read_bytes() + settings.encode()).hexdigest()[:6]
    except OSError as error:
        raise CoocError(f"Cannot read {photo}: {error.strerror}. Choose a photo.") from error
    return model_folder() / f"{safe_name(plain_stem(photo))}-{digest}.cooc"

"""A run of `cooc train`, and what becomes of its model."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.base.arrays import Array
from ...core.base.errors import CoocError
from ...core.base.files import cannot_read, safe_name
from ...core.formats.material_sets import material_name
from ...core.jobs.training import TrainingSpec
from ...data.access import Canvas, all_canvases
from ...data.browser import choose_model
from ...data.creation import change_model
from ...data.library import file_state, plain_stem
from ...data.signals import texture_changed
from ...support.icons import icon
from ...support.images import read_image
from ...support.preferences import model_folder, training_device
from ...support.undo import is_stroking
from .process import Run


@dataclass
class Training(Run):
    spec: TrainingSpec
    canvas: str = ""
    """The uid of a canvas that switches to the model once it is finished."""
    preview_icon: int = 0
    has_saved: bool = False
    _earlier: set[str] = field(init=False)
    """The uids of the canvases that have a model from an earlier run, and keep it."""
    _followed_at: int = 0

    def __post_init__(self) -> None:
        self._earlier = {canvas.uid for canvas in self._users()} - {self.canvas}

    def _users(self) -> list[Canvas]:
        return [one for one in all_canvases() if Path(one.model_path) == self.spec.output]

    def followers(self) -> list[Canvas]:
        """The canvases that are being painted with the model while it learns."""
        return [canvas for canvas in self._users() if canvas.uid not in self._earlier]

    def arguments(self) -> list[str]:
        return ["train", *replace(self.spec, device=training_device()).arguments()]

    def give_model_to(self, canvas: Canvas) -> None:
        """Switch a canvas to the model as it was last saved."""
        change_model(canvas, self.spec.output)
        if canvas.uid == self.canvas:
            canvas.engine = "INSTANT" if canvas.keep_photo else "GENERATOR"
        texture_changed.send(canvas)

    def previewed(self, picture: Path) -> None:
        self.has_saved = True
        with suppress(CoocError):
            key = f"{picture} {file_state(picture)}"
            self.preview_icon = icon(key, lambda: _generated_half(picture))
            # Each new model makes the whole canvas anew, so only a much better one is taken.
            if self.step >= 2 * self._followed_at and not is_stroking():
                self._followed_at = self.step
                for canvas in self.followers():
                    self.give_model_to(canvas)

    def ended(self) -> None:
        if self.error or not self.spec.output.exists():
            return
        choose_model(self.spec.output)
        followers = self.followers()
        for canvas in all_canvases():
            if canvas in followers or (self.finished and canvas.uid == self.canvas):
                self.give_model_to(canvas)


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
        raise cannot_read(photo, error) from error
    by_file, by_material = (
        model_folder() / f"{safe_name(plain_stem(one))}-{digest}.cooc"
        for one in (photo, photo.with_stem(material_name(photo)))
    )
    return by_file if by_file.exists() else by_material  # Earlier releases named it by the file.

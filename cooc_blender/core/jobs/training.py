"""The description of a training run, which the command, job files and Blender all use."""

from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import CoocError
from ..base.limits import MAX_COLORS, MAX_EXEMPLAR_SIDE
from ..base.settings import check_settings, edition_setting, seed_setting, setting, settings_of
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE
from ..exemplar.lattice import Structure
from ..exemplar.scale import FEATURE_SIZES, Scale, scale_of
from ..exemplar.statistics import CROP
from .presets import PRESETS

DEVICES = {
    "auto": ("Automatic", "The GPU if it passes a short test, or else the processor"),
    "cpu": ("Processor", "Slower, but it leaves the GPU to Blender"),
    "cuda": ("NVIDIA GPU", "Through CUDA"),
    "mps": ("Apple GPU", "Through Metal"),
}
DETAILS = {
    "auto": ("Automatic", "Whichever suits the photo"),
    "photo": ("Photo", "Reuse the photo's own shapes. Sharpest, and quick to learn"),
    "invented": ("Invented", "Make new shapes. Best for patches that grow, such as rust"),
}
_STRUCTURES = {
    "auto": ("Automatic", "If the photo is regular"),
    "on": ("On", "Follow the likeliest rows, however faint"),
    "off": ("Off", "Never"),
}
_PRESETS = {name: (name.title(), one.tooltip) for name, one in PRESETS.items()}


@dataclass(frozen=True, kw_only=True)
class TrainingSpec:
    """What to train. Each field is an argument of `cooc train`, and a key of a `[[train]]` job."""

    photos: tuple[Path, ...]
    output: Path
    maps: dict[str, Path] = field(default_factory=dict)
    # fmt: off
    color_only: bool = setting(False, "Colour Only", "Do not look for maps beside the photo")
    max_size: int = setting(
        DEFAULT_LONGEST_SIDE, "Largest Size", "Reduce photos to this many pixels on their longer "
        "side. Edition 3 still keeps their finest grain", (CROP, MAX_EXEMPLAR_SIDE),
        noun="largest size")
    feature_size: int | None = setting(
        None, "Largest Features", "The size of the largest things to keep whole, such as planks or "
        "stones, in pixels of the photo. By default Cooc measures it", FEATURE_SIZES)
    preset: str = setting("fast", "Quality", "How thoroughly to learn", choices=_PRESETS)
    minutes: float | None = setting(
        None, "Minutes", "How long to train in all. By default it trains until it no longer "
        "gains", (0.01, 100_000), noun="number of minutes")
    steps: int | None = setting(
        None, "Steps", "Train this many in all, instead", (1, 10**9), noun="number of steps")
    k: int | None = setting(
        None, "Colours", "The size of the palette", (2, MAX_COLORS), noun="number of colours")
    seed: int = seed_setting()
    device: str = setting("auto", "Train On", "What the trainer computes on", choices=DEVICES)
    steerable: bool = setting(
        False, "Steerable", "Also learn to turn and scale the surface. Detail comes out a little "
        "softer")
    structure: Structure = setting(  # noqa: RUF009 (it is text)
        "auto", "Structure", "Whether to keep the rows of bricks, tiles or a weave straight",
        choices=_STRUCTURES)
    restart: bool = setting(False, "Restart", "Start afresh instead of resuming")
    detail: str = setting(
        "auto", "Detail", "Where cracks, veins and grain come from", choices=DETAILS)
    edition: int = edition_setting()
    # fmt: on

    @property
    def scale(self) -> Scale:
        return scale_of(self.edition, self.max_size, self.feature_size)

    def check(self) -> None:
        """Raise `CoocError` for any invalid setting that can be found without opening a file."""
        if self.output.suffix.lower() != ".cooc":
            raise CoocError(f"Cannot save a model as '{self.output.name}': end the name in .cooc.")
        check_settings(self)
        if self.minutes is not None and self.steps is not None:
            raise CoocError("Minutes and steps both set the length: give one.", "minutes", "steps")
        if self.preset == "paper" and self.structure == "on":
            raise CoocError("The paper's networks take no lattice: leave it off.", "structure")
        if self.preset == "paper" and self.detail == "photo":
            raise CoocError("The paper's networks take no guide: leave it invented.", "detail")

    def arguments(self) -> list[str]:
        """The command-line arguments that make `cooc train` do this run. Defaults are omitted."""
        words = [*map(str, self.photos), f"--output={self.output}"]
        words += [f"--map={name}={path}" for name, path in self.maps.items()]
        for name, about in settings_of(self).items():
            value, flag = getattr(self, name), f"--{about.key.replace('_', '-')}"
            if value != about.default:
                words.append(flag if value is True else f"{flag}={value}")
        return words

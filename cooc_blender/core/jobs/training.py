"""The description of a training run, which the command, job files and Blender all use."""

from dataclasses import dataclass, field, fields
from pathlib import Path

from ..base.errors import CoocError, suggest
from ..base.limits import MAX_SEED, check_range
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE
from ..exemplar.lattice import Structure
from .presets import find_preset

DEVICES = ("auto", "cpu", "cuda", "mps")
DETAILS = ("auto", "photo", "invented")
MINUTES = (0.01, 100_000)
MAX_STEPS = 10**9


@dataclass(frozen=True, kw_only=True)
class TrainingSpec:
    """What to train. Each field is an argument of `cooc train`, and a key of a `[[train]]` job."""

    photos: tuple[Path, ...]
    output: Path
    maps: dict[str, Path] = field(default_factory=dict)
    color_only: bool = False
    max_size: int = DEFAULT_LONGEST_SIDE
    preset: str = "fast"
    minutes: float | None = None
    steps: int | None = None
    k: int | None = None
    seed: int = 0
    device: str = "auto"
    steerable: bool = False
    structure: Structure = "auto"
    restart: bool = False
    detail: str = "auto"

    def check(self) -> None:
        """Raise `CoocError` for any invalid setting that can be found without opening a file."""
        if self.output.suffix.lower() != ".cooc":
            raise CoocError(f"Cannot save a model as '{self.output.name}': end the name in .cooc.")
        find_preset(self.preset)
        check_device(self.device)
        if self.minutes is not None and self.steps is not None:
            raise CoocError("Minutes and steps both set the length: give one.", "minutes", "steps")
        if self.minutes is not None:
            check_range("number of minutes", self.minutes, *MINUTES)
        if self.steps is not None:
            check_range("number of steps", self.steps, 1, MAX_STEPS)
        if self.preset == "paper" and self.structure == "on":
            raise CoocError("The paper's networks take no lattice: leave it off.", "structure")
        if self.detail not in DETAILS:
            raise CoocError(
                f"There is no detail called '{self.detail}'. {suggest(self.detail, DETAILS)}"
            )
        if self.preset == "paper" and self.detail == "photo":
            raise CoocError("The paper's networks take no guide: leave it invented.", "detail")
        check_range("seed", self.seed, 0, MAX_SEED)

    def arguments(self) -> list[str]:
        """The command-line arguments that make `cooc train` do this run. Defaults are omitted."""
        words = [str(photo) for photo in self.photos]
        words += [f"--map={name}={path}" for name, path in self.maps.items()]
        for setting in fields(self):
            value, flag = getattr(self, setting.name), f"--{setting.name.replace('_', '-')}"
            if setting.name not in ("photos", "maps") and value != setting.default:
                words.append(flag if value is True else f"{flag}={value}")
        return words


def check_device(name: str) -> None:
    if name not in DEVICES:
        raise CoocError(f"There is no device called '{name}'. {suggest(name, DEVICES)}")

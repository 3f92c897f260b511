"""What to train: the same description from the command line, a job file or the demo."""

from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import CoocError
from ..base.limits import MAX_SEED, check_range
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE
from ..exemplar.lattice import Structure


@dataclass(frozen=True, kw_only=True)
class TrainingRequest:
    photos: tuple[Path, ...]
    output: Path
    maps: dict[str, Path] = field(default_factory=dict)
    find_maps: bool = True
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

    def __post_init__(self) -> None:
        if self.output.suffix.lower() != ".cooc":
            raise CoocError(f"Cannot save a model as '{self.output.name}': end the name in .cooc.")
        if self.minutes is not None and self.steps is not None:
            raise CoocError("--minutes and --steps both set the length: give one of them.")
        if self.minutes is not None:
            check_range("number of minutes", self.minutes, 0.01, 100_000)
        if self.steps is not None:
            check_range("number of steps", self.steps, 1, 10**9)
        if self.preset == "paper" and self.structure == "on":
            raise CoocError("The paper's networks take no lattice: leave out --structure on.")
        check_range("seed", self.seed, 0, MAX_SEED)

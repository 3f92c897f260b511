"""The `Model`: an exemplar, its palette and an engine, which is all that generating needs."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Box
from ..base.errors import CoocError
from ..base.lazy import lazy
from ..engines.engine import Engine
from ..engines.registry import INSTANT
from ..exemplar.reference import Reference
from ..exemplar.swatch import Swatch


@dataclass(frozen=True)
class TrainingFacts:
    """How a model was trained. `finished` is false if its run was stopped early."""

    preset: str
    steps: int
    seconds: float
    seed: int
    device: str
    finished: bool
    held_out: tuple[Box, ...] = ()
    """Crops of the exemplar that training never drew, for evaluation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Reference):
    """A loaded `.cooc` file: an exemplar with its palette, and the engine that imitates it.

    `swatches` are crops that the model's maker has named. `training` is None for a photo that has
    only been opened.
    """

    engine: Engine = INSTANT
    training: TrainingFacts | None = None
    swatches: Mapping[str, Swatch] = field(default_factory=dict)

    @lazy
    def id(self) -> str:
        """A hash of the lattice and the engine's weights, or of the photo if it has no weights.

        It changes whenever the pixels that this model makes from a sheet could, so it serves as a
        cache key.
        """
        digest = hashlib.sha256(repr(self.lattice).encode())
        photo = [*self.exemplar.maps.values(), self.exemplar.valid, self.palette.centers]
        for array in self.engine.weights or photo:
            digest.update(np.ascontiguousarray(array).data)
        digest.update(self.exemplar.residual.digest if self.exemplar.residual else b"")
        return digest.hexdigest()[:32]

    @lazy
    def instant(self) -> "Model":
        """This model with the patch engine, which needs no training, in place of its own."""
        return replace(self, engine=INSTANT, training=None) if self.engine.weights else self

    @property
    def detail(self) -> str | None:
        """The generator's kind of detail, "photo" or "invented", or None without a generator."""
        if not self.engine.weights:
            return None
        return "photo" if self.engine.capabilities.takes_shapes else "invented"

    @property
    def edition(self) -> int:
        """The earliest edition that can use it. A photo at its full size implies the third."""
        return 3 if self.exemplar.residual else 1

    def check_morphs(self, purpose: str) -> None:
        """Raise an error that begins with `purpose` unless the engine `morphs`."""
        if not self.engine.capabilities.morphs:
            raise CoocError(f"{purpose} needs a trained model, not the patch engine: train one.")

"""How long a run lasts when it is given neither minutes nor steps: for as long as it gains.

The learning rate falls through the second half of a run, and the model is only good after that.
So the run decides at its half way point. If its validation error has still fallen by enough since
the last measurement, it plans half as many steps again, and otherwise it goes on to its end.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..detail import FIRST_STEPS
from .checkpoint import TrainingState

_GROWTH = 1.5
_MOST_GROWTH = 4
_LEAST_GAIN = 0.06
"""The share by which the error must fall, over half as many steps again, for a run to go on."""


@dataclass(frozen=True)
class OpenLength:
    """The rule for one run. `patience` multiplies its steps, and `most_seconds` limits them."""

    detail: str
    patience: float
    most_seconds: float

    @property
    def first_steps(self) -> int:
        return round(FIRST_STEPS[self.detail] * self.patience)

    def begin(self, state: TrainingState) -> None:
        """Plan a run that has no plan. After earlier steps, leave room for the rate to fall."""
        state.planned_steps = state.planned_steps or max(
            self.first_steps, round(state.steps * 1.25)
        )

    def after_step(self, state: TrainingState, measure: Callable[[], float]) -> None:
        """Measure the error if that is due, and lengthen the plan if it is still falling."""
        planned = state.planned_steps
        if state.steps == planned // 2:
            earlier, state.error = state.error, measure()
            longer = round(planned * _GROWTH)
            affordable = state.seconds / state.steps * longer <= self.most_seconds
            gaining = state.error < earlier * (1 - _LEAST_GAIN)
            if gaining and affordable and longer <= self.first_steps * _MOST_GROWTH:
                state.planned_steps = longer
        elif state.steps == round(planned / 2 / _GROWTH) and not state.error:
            state.error = measure()

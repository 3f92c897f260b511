"""Turning figures into plain words. The thresholds are rules of thumb, judged from pictures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from cooc_blender.core.model.model import TrainingFacts

Grade = Literal["good", "fair", "poor"]
_GRADES: tuple[Grade, ...] = ("good", "fair", "poor")


@dataclass(frozen=True)
class Finding:
    """One graded question about a model. `advice` is empty if the grade is good."""

    question: str
    grade: Grade
    answer: str
    advice: str


def _finding(
    question: str,
    value: float,
    limits: tuple[float, float],
    answers: tuple[str, str, str],
    advice: str,
) -> Finding:
    """Grade `value`: good up to the first limit, fair up to the second, else (or if NaN) poor."""
    rank = sum(not value <= limit for limit in limits)
    return Finding(question, _GRADES[rank], answers[rank], advice if rank else "")


def judge(
    figures: Mapping[str, Mapping[str, Any]], facts: TrainingFacts
) -> dict[str, list[Finding]]:
    """Grade the figures, and return each experiment's findings under its name."""
    better = ", or use --preset best" * (facts.preset == "fast")
    longer = (
        f"Train for longer: run the same command with more --minutes{better}."
        if facts.finished
        else "Training was stopped early: run the same command again to finish it."
    )
    contrast = figures["fidelity"]["contrast_fine_to_coarse"]
    interpolation = figures["interpolation"]
    return {
        "fidelity": [
            _finding(
                "Does it follow swatches?",
                figures["fidelity"]["relative_error"],
                (0.45, 0.75),
                (
                    "Yes, closely.",
                    "Roughly.",
                    "Hardly: what you paint will make little difference.",
                ),
                f"{longer} If the photo looks alike everywhere, there is little to follow.",
            ),
            _finding(
                "Is it as crisp as the photo?",
                max(max(ratio, 1 / ratio) for ratio in contrast),
                (1.25, 1.6),
                ("Yes.", "Some details are too soft or too strong.", "No: it is blurred or noisy."),
                f"{longer} If features are wider than about 100 pixels, lower --max-size.",
            ),
        ],
        "diversity": [
            _finding(
                "Does every seed give something new?",
                figures["diversity"]["seed_similarity"],
                (0.2, 0.5),
                ("Yes.", "Seeds share some details.", "No: all seeds look alike."),
                "Train again with another --seed, or use a larger photo.",
            )
        ],
        "novelty": [
            _finding(
                "Does it invent, rather than copy?",
                figures["novelty"]["closest_copy"],
                (0.75, 0.9),
                ("Yes.", "Some parts are close to the photo's own.", "No: it repeats the photo."),
                "Use a larger photo, or train for less time.",
            )
        ],
        "stability": [
            _finding(
                "Does it hold up when fed its own output?",
                figures["stability"]["growth"],
                (0.15, 0.6),
                ("Yes: its errors do not grow.", "Its errors grow a little.", "No: it runs away."),
                longer,
            )
        ],
        "interpolation": [
            _finding(
                "Do blends and morphs pass evenly?",
                interpolation["largest_miss"]
                * min(1, interpolation["distance_between_ends"] / 0.5),
                (0.25, 0.5),
                ("Yes.", "They are a little uneven.", "No: they jump or stall."),
                f"{longer} A photo that shows the in-between stages blends best.",
            )
        ],
    }


def overall(findings: list[Finding]) -> tuple[Grade, str]:
    """Return the worst grade among `findings`, and a sentence that sums it up."""
    grade = max((finding.grade for finding in findings), key=_GRADES.index)
    return grade, {
        "good": "This model is good. Compare the pictures too: no figure sees everything.",
        "fair": "This model is usable, and could be better.",
        "poor": "This model is not good yet.",
    }[grade]

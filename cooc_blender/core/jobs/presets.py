"""The training presets, each defined here alone. docs/method.md says what each choice is worth."""

from dataclasses import dataclass, replace

from ..base.errors import CoocError, suggest

REFINE_STEPS = 160
REFINE_NETWORK = "VGG-16 (550 MB, from huggingface.co)"


@dataclass(frozen=True)
class Recipe:
    """The hyperparameters of a run. A checkpoint resumes only a run with the very same ones."""

    name: str
    generator: tuple[int, ...]
    """Channels at strides 32, 16, 8, 4 and 2."""
    discriminator: tuple[int, ...]
    """Channels at strides 2, 4, 8 and 16."""
    batch: int
    gpu_batch: int
    """On a GPU a step costs about the same whatever the batch, up to this size."""
    rate: float
    """The learning rate at its peak."""
    cooccurrence_weight: float
    gram_weight: float = 0.0
    painted_share: float = 0.0
    """The share of crops whose condition is made to look like a painted swatch's."""
    steps: int | None = None
    """The length of a run, if it is not set by the clock."""


@dataclass(frozen=True)
class Preset:
    minutes: float
    """How long it trains, unless it is told otherwise."""
    on_cpu: Recipe
    on_gpu: Recipe
    tooltip: str = ""
    """What Blender says of it. A preset without one is not offered there."""


FAST = Recipe(
    name="fast",
    generator=(96, 96, 64, 48, 32),
    discriminator=(32, 48, 96, 128),
    batch=2,
    gpu_batch=8,
    rate=0.045,
    cooccurrence_weight=4.0,
    gram_weight=4.8,
)
BEST = replace(
    FAST,
    name="best",
    generator=(96, 128, 96, 64, 32),
    discriminator=(64, 96, 128, 128),
    gpu_batch=16,
    rate=0.035,
    painted_share=0.5,
)
PAPER = Recipe(
    name="paper",
    generator=(960, 480, 240, 120),
    discriminator=(120, 240, 480, 960),
    batch=16,
    gpu_batch=16,
    rate=0.0002,
    cooccurrence_weight=1.0,
    steps=120 * 2000 // 16,
)

# A GPU takes many times the steps, and has room to spare in each. The generator stops at `best`'s
# widths, since Blender must run it on a CPU. The discriminator is thrown away, so it may grow.
PRESETS = {
    "fast": Preset(5, FAST, replace(BEST, name="fast"), "Good enough for most photos"),
    "best": Preset(
        30, BEST, replace(BEST, discriminator=(96, 128, 192, 256), gpu_batch=32), "Finer detail"
    ),
    "paper": Preset(180, PAPER, PAPER),
}


def find_preset(name: str) -> Preset:
    if name not in PRESETS:
        raise CoocError(f"There is no preset called '{name}'. {suggest(name, PRESETS)}")
    return PRESETS[name]

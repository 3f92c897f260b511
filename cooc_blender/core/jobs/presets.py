"""The training presets and their hyperparameters. docs/method.md explains the choices."""

from dataclasses import dataclass, replace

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
    """The batch size on a CPU."""
    gpu_batch: int
    """The batch size on a GPU, where a step costs about the same for any batch up to this size."""
    rate: float
    """The learning rate at its peak."""
    cooccurrence_weight: float
    """The weight of the L1 loss between the matrices of generated and real crops."""
    gram_weight: float = 0.0
    """The weight of the loss between Gram matrices of the discriminator's features."""
    painted_share: float = 0.0
    """The share of crops whose condition is made to look like a painted swatch's."""
    steps: int | None = None
    """A fixed number of training steps, or None to train for a set time."""


@dataclass(frozen=True)
class Preset:
    """A training preset: a usual duration, and a recipe for each kind of device."""

    minutes: float
    """About how long a run takes. One that is given no length may plan for up to twice as long."""
    on_cpu: Recipe
    on_gpu: Recipe
    tooltip: str = ""
    """Its tooltip in Blender. A preset without one is not offered there."""
    patience: float = 1.0
    """The factor on the steps of a run that lasts for as long as it gains."""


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

# A GPU runs many times as many steps, and can afford larger networks. The generator stops at
# `best`'s widths, since Blender must run it on a CPU. The discriminator is discarded after
# training, so it may grow.
PRESETS = {
    "fast": Preset(5, FAST, replace(BEST, name="fast"), "Good enough for most photos"),
    "best": Preset(
        30, BEST, replace(BEST, discriminator=(96, 128, 192, 256), gpu_batch=32), "Finer detail", 3
    ),
    "paper": Preset(180, PAPER, PAPER),
}

"""The settings behind each preset. docs/method.md says what each choice is worth."""

from dataclasses import dataclass, replace

from cooc_blender.core.base.errors import CoocError, suggest

from .device import Device


@dataclass(frozen=True)
class Recipe:
    name: str
    generator: tuple[int, ...]
    """Channels at strides 32, 16, 8, 4 and 2."""
    discriminator: tuple[int, ...]
    """Channels at strides 2, 4, 8 and 16."""
    batch: int
    gpu_batch: int
    """On a GPU a step costs about the same whatever the batch, up to this size."""
    rate: float
    cooccurrence_weight: float
    gram_weight: float = 0.0
    painted_share: float = 0.0
    """Of the crops: those whose condition is made to look like a painted swatch's."""
    steps: int | None = None
    """The length of a run, if it is not set by the clock."""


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
_RECIPES = {recipe.name: recipe for recipe in (FAST, BEST, PAPER)}

# A GPU takes many times the steps, and has room to spare in each. The generator stops at `best`'s
# widths, since Blender must run it on a CPU. The discriminator is thrown away, so it may grow.
_GPU_RECIPES = {
    "fast": replace(BEST, name="fast"),
    "best": replace(BEST, discriminator=(96, 128, 192, 256), gpu_batch=32),
    "paper": PAPER,
}


def recipes_for(preset: str, device: Device) -> tuple[Recipe, Recipe]:
    """A preset's recipe for `device`, then the one that a run from the other kind may have."""
    if preset not in _RECIPES:
        raise CoocError(f"There is no preset called '{preset}'. {suggest(preset, _RECIPES)}")
    on_cpu, on_gpu = _RECIPES[preset], _GPU_RECIPES[preset]
    return (on_cpu, on_gpu) if device.name == "cpu" else (on_gpu, on_cpu)

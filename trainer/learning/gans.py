"""Choosing the recipe and the `Gan` subclass for a preset and a device."""

from cooc_blender.core.exemplar.statistics import Palette
from cooc_blender.core.jobs.presets import PRESETS, Recipe

from .batched_gan import BatchedGan
from .dataset import Crops
from .device import Device
from .gan import Gan
from .paper_gan import PaperGan
from .small_gan import SmallGan


def recipes_for(preset: str, device: Device) -> tuple[Recipe, Recipe]:
    """Return a preset's recipe for `device`, then its recipe for the other kind (CPU or GPU).

    The second is needed to resume a run that began there.
    """
    found = PRESETS[preset]
    return (found.on_cpu, found.on_gpu) if device.name == "cpu" else (found.on_gpu, found.on_cpu)


def make_gan(recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> Gan:
    """Build the networks for `recipe`, with the training step that suits `device`."""
    if recipe.name == "paper":
        return PaperGan(recipe, crops, palette, device)
    return (SmallGan if device.name == "cpu" else BatchedGan)(recipe, crops, palette, device)

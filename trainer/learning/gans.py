"""Which pair of networks, and which kind of step, a recipe gets on a device."""

from cooc_blender.core.exemplar.statistics import Palette
from cooc_blender.core.jobs.presets import Recipe, find_preset

from .batched_gan import BatchedGan
from .dataset import Crops
from .device import Device
from .gan import Gan
from .paper_gan import PaperGan
from .small_gan import SmallGan


def recipes_for(preset: str, device: Device) -> tuple[Recipe, Recipe]:
    """A preset's recipe for `device`, then the one that a run from the other kind may have."""
    found = find_preset(preset)
    return (found.on_cpu, found.on_gpu) if device.name == "cpu" else (found.on_gpu, found.on_cpu)


def make_gan(recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> Gan:
    if recipe.name == "paper":
        return PaperGan(recipe, crops, palette, device)
    return (SmallGan if device.name == "cpu" else BatchedGan)(recipe, crops, palette, device)

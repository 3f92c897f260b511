"""Which pair of networks, and which kind of step, a recipe gets on a device."""

from cooc_blender.core.exemplar.statistics import Palette

from .batched_gan import BatchedGan
from .dataset import Crops
from .device import Device
from .gan import Gan
from .paper_gan import PaperGan
from .recipes import Recipe
from .small_gan import SmallGan


def make_gan(recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> Gan:
    if recipe.name == "paper":
        return PaperGan(recipe, crops, palette, device)
    return (SmallGan if device.name == "cpu" else BatchedGan)(recipe, crops, palette, device)

"""The interface between the training loop and a GAN, whatever its objective."""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from typing import Any

from torch import Tensor

from cooc_blender.core.engines.neural.network import Network
from cooc_blender.core.exemplar.statistics import CROP, Palette
from cooc_blender.core.jobs.presets import Recipe

from .cooccurrence import Cooccurrence
from .dataset import Crops
from .device import Device


class Gan(ABC):
    """A conditional generator and its discriminator, with their data and optimisers."""

    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        self.recipe = recipe
        self.device = device
        self.crops = crops.to(device.name)
        self.batch = recipe.batch if device.name == "cpu" else recipe.gpu_batch
        self.condition_channels, self.channels = crops.encoding.conditions, len(crops.encoding.mean)
        self.statistics = Cooccurrence(palette, CROP).to(device.name)
        self.parts: dict[str, Any] = {}
        """The modules and optimisers whose `state_dict` a checkpoint holds, by name."""

    @abstractmethod
    def step(self, number: int, progress: float, rate_scale: float, helper: Executor) -> None:
        """Take training step `number`, which updates both networks once.

        `progress` runs from 0 to 1, `rate_scale` multiplies the learning rates, and `helper` may be
        given part of the work. A step never waits for the device, so a GPU always has work queued.
        """

    @abstractmethod
    def mean_gradients(self) -> list[Tensor]:
        """Return the optimisers' moving average of each weight's gradient."""

    @abstractmethod
    def export(self) -> Network:
        """Return the generator as the core's NumPy network, ready to be saved."""

    def state_dict(self) -> dict[str, Any]:
        return {name: part.state_dict() for name, part in self.parts.items()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        for name, part in self.parts.items():
            part.load_state_dict(state[name])

    def cooccurrence_loss(self, fake: Tensor, real: Tensor) -> Tensor:
        """Return the weighted mean L1 distance between fake and real matrices, nine to a crop."""
        wanted, got = (self.statistics(self.crops.color(values)) for values in (real, fake))
        return self.recipe.cooccurrence_weight * (got - wanted).abs().sum(1).mean()

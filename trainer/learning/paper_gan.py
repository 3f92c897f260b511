"""The networks, objective (Eq. 3 and 4) and settings that Darzi et al. published.

The one change is that the generator's convolutions are unpadded, so that its models tile and
update in parts like any other.
"""

from concurrent.futures import Executor
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.engines.neural.network import Level, Network
from cooc_blender.core.exemplar.statistics import CELL, Palette
from cooc_blender.core.jobs.presets import Recipe

from .dataset import Crops, Encoding
from .device import Device
from .discriminator import crop_condition
from .gan import Gan
from .generator import Noise, output_size, random_noise
from .layers import SLOPE, fold, laid_out, middle

_KERNEL = 5
_MARGINS = (4, 4, 4, 3, 2)
"""Samples beyond the output that each layer must start with."""
_CONDITION_AFTER = 3
_PENALTY_WEIGHT = 1.0


def _conv(inputs: int, outputs: int, stride: int = 1, padding: int = 0) -> nn.Conv2d:
    conv = nn.Conv2d(inputs, outputs, _KERNEL, stride, padding)
    nn.init.normal_(conv.weight, 0, 0.02)
    return conv


class PaperGenerator(nn.Module):
    """Five times: double, convolve 5 x 5, batch norm, ReLU. The last ends in tanh instead."""

    def __init__(self, bins: int, channels: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        self.noise = bins
        sizes = (bins + self.noise, *widths, channels)
        self.convs = [_conv(*pair) for pair in pairwise(sizes)]
        self.norms = [nn.BatchNorm2d(width) for width in widths]
        self.layers = nn.ModuleList([*self.convs, *self.norms])

    def forward(self, condition: Tensor, noise: Noise | None = None) -> Tensor:
        noise = noise or random_noise(condition.device)
        batch, _, rows, columns = condition.shape
        x = torch.cat([condition, noise(0, (batch, self.noise, rows, columns))], 1)
        for index, (conv, margin) in enumerate(zip(self.convs, _MARGINS, strict=True)):
            size = [side // (CELL >> index + 1) + 2 * margin for side in output_size(condition)]
            x = conv(middle(functional.interpolate(x, scale_factor=2), *size))
            x = (
                self.norms[index](laid_out(x)).relu()
                if index < len(self.norms)
                else x.float().tanh()
            )
        return x

    def export(self, encoding: Encoding) -> Network:
        hidden = [
            fold(conv, norm, slope=0) for conv, norm in zip(self.convs, self.norms, strict=False)
        ]
        levels = [Level(0, (conv,)) for conv in (*hidden, fold(self.convs[-1]))]
        return Network(
            encoding.center,
            encoding.spread,
            embedding=None,
            levels=(Level(self.noise, ()), *levels),
            smooth=False,
            tanh=True,
            steerable=encoding.steerable,
        )


class PaperCritic(nn.Module):
    """Five 5 x 5 convolutions of stride 2, with the condition joined after the third."""

    def __init__(self, bins: int, channels: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        inputs = [channels, *widths]
        inputs[_CONDITION_AFTER] += bins
        pairs = zip(inputs, (*widths, 1), strict=True)
        self.convs = nn.ModuleList(_conv(*pair, stride=2, padding=2) for pair in pairs)

    def forward(self, x: Tensor, condition: Tensor) -> Tensor:
        for index, conv in enumerate(self.convs):
            x = functional.leaky_relu(x, SLOPE) if index else x
            if index == _CONDITION_AFTER:
                x = torch.cat([x, crop_condition(condition, x.shape[2]).to(x.dtype)], 1)
            x = conv(x)
        return x.float().mean((1, 2, 3))


class PaperGan(Gan):
    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        self.generator = PaperGenerator(self.bins, self.channels, recipe.generator).to(device.name)
        self.critic = PaperCritic(self.bins, self.channels, recipe.discriminator).to(device.name)
        self.generator_optimizer, self.critic_optimizer = (
            torch.optim.Adam(network.parameters(), recipe.rate, betas=(0.5, 0.999))
            for network in (self.generator, self.critic)
        )
        self.parts = {
            "generator": self.generator,
            "critic": self.critic,
            "generator_optimizer": self.generator_optimizer,
            "critic_optimizer": self.critic_optimizer,
        }

    def step(self, number: int, progress: float, rate_scale: float, helper: Executor) -> None:
        real, condition, _ = self.crops.draw(self.batch)
        fake = self.generator(condition)
        gap = self.critic(fake.detach(), condition).mean() - self.critic(real, condition).mean()
        penalty = self._gradient_penalty(real, fake.detach(), condition)
        self._descend(self.critic_optimizer, gap + _PENALTY_WEIGHT * penalty, rate_scale)
        loss = self.cooccurrence_loss(fake, real) - self.critic(fake, condition).mean()
        self._descend(self.generator_optimizer, loss, rate_scale)

    def _gradient_penalty(self, real: Tensor, fake: Tensor, condition: Tensor) -> Tensor:
        between = fake.lerp(real, torch.rand(len(real), 1, 1, 1, device=real.device))
        score = self.critic(between.requires_grad_(), condition).sum()
        (slope,) = torch.autograd.grad(score, between, create_graph=True)
        return (slope.flatten(1).norm(dim=1) - 1).square().mean()

    def _descend(self, optimizer: torch.optim.Adam, loss: Tensor, rate_scale: float) -> None:
        (group,) = optimizer.param_groups
        group["lr"] = self.recipe.rate * rate_scale
        loss.backward(inputs=group["params"])
        optimizer.step()
        optimizer.zero_grad()

    def export(self) -> Network:
        return self.generator.export(self.crops.encoding)

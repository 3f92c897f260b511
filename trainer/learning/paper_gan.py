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
"""The extra samples that each layer's input needs on every side, as convolutions are unpadded."""
_CONDITION_AFTER = 3
_PENALTY_WEIGHT = 1.0


def _conv(inputs: int, outputs: int, stride: int = 1, padding: int = 0) -> nn.Conv2d:
    conv = nn.Conv2d(inputs, outputs, _KERNEL, stride, padding)
    nn.init.normal_(conv.weight, 0, 0.02)
    return conv


class PaperGenerator(nn.Module):
    """Five layers of 2x upsampling, 5 x 5 convolution, batch norm and ReLU. The last has tanh."""

    def __init__(self, condition_channels: int, channels: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        self.noise = condition_channels
        sizes = (condition_channels + self.noise, *widths, channels)
        self.convs = [_conv(*pair) for pair in pairwise(sizes)]
        self.norms = [nn.BatchNorm2d(width) for width in widths]
        self.layers = nn.ModuleList([*self.convs, *self.norms])

    def forward(self, condition: Tensor, noise: Noise | None = None) -> Tensor:
        """Generate values (batch, channels, h, w) in -1..1, for the cells inside the margin."""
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
        """Return the generator as the core's NumPy network, with batch norm folded in."""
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
    """Five 5 x 5 convolutions of stride 2, with the condition concatenated after the third."""

    def __init__(self, condition_channels: int, channels: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        inputs = [channels, *widths]
        inputs[_CONDITION_AFTER] += condition_channels
        pairs = zip(inputs, (*widths, 1), strict=True)
        self.convs = nn.ModuleList(_conv(*pair, stride=2, padding=2) for pair in pairs)

    def forward(self, x: Tensor, condition: Tensor) -> Tensor:
        """Return an unbounded score (batch,) for each crop in `x`. Higher means more real."""
        for index, conv in enumerate(self.convs):
            x = functional.leaky_relu(x, SLOPE) if index else x
            if index == _CONDITION_AFTER:
                x = torch.cat([x, crop_condition(condition, x.shape[2]).to(x.dtype)], 1)
            x = conv(x)
        return x.float().mean((1, 2, 3))


class PaperGan(Gan):
    """The `paper` preset: a conditional WGAN-GP with the co-occurrence loss, trained by Adam."""

    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        self.generator = PaperGenerator(
            self.condition_channels, self.channels, recipe.generator
        ).to(device.name)
        self.critic = PaperCritic(self.condition_channels, self.channels, recipe.discriminator).to(
            device.name
        )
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
        real, condition, *_ = self.crops.draw(self.batch)
        fake = self.generator(condition)
        critic_loss = (
            self.critic(fake.detach(), condition).mean() - self.critic(real, condition).mean()
        )
        penalty = self._gradient_penalty(real, fake.detach(), condition)
        self._optimize(self.critic_optimizer, critic_loss + _PENALTY_WEIGHT * penalty, rate_scale)
        loss = self.cooccurrence_loss(fake, real) - self.critic(fake, condition).mean()
        self._optimize(self.generator_optimizer, loss, rate_scale)

    def _gradient_penalty(self, real: Tensor, fake: Tensor, condition: Tensor) -> Tensor:
        """Return WGAN-GP's penalty on the critic's gradient, between real and fake crops."""
        interpolated = fake.lerp(real, torch.rand(len(real), 1, 1, 1, device=real.device))
        score = self.critic(interpolated.requires_grad_(), condition).sum()
        (gradient,) = torch.autograd.grad(score, interpolated, create_graph=True)
        return (gradient.flatten(1).norm(dim=1) - 1).square().mean()

    def _optimize(self, optimizer: torch.optim.Adam, loss: Tensor, rate_scale: float) -> None:
        (group,) = optimizer.param_groups
        group["lr"] = self.recipe.rate * rate_scale
        loss.backward(inputs=group["params"])
        optimizer.step()
        optimizer.zero_grad()

    def mean_gradients(self) -> list[Tensor]:
        optimizers = self.generator_optimizer, self.critic_optimizer
        return [state["exp_avg"] for one in optimizers for state in one.state.values()]

    def export(self) -> Network:
        return self.generator.export(self.crops.encoding)

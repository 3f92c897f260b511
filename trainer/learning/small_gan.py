"""One training step of the `fast` and `best` presets.

The networks are too small for torch to split an operation over cores with much gain. So the step
hands whole tasks to a helper thread instead: the real crops' passes, the co-occurrence loss, and
the generator's weight gradients with their updates. Each task's result is used at a fixed point,
so the outcome does not depend on timing.
"""

import copy
from concurrent.futures import Executor, Future

import torch
from torch import Tensor
from torch.nn import functional
from torch.optim.swa_utils import update_bn

from cooc_blender.core.network import Network
from cooc_blender.core.statistics import Palette

from .dataset import Batch, Crops
from .device import Device
from .discriminator import Discriminator
from .gan import Gan
from .generator import Generator
from .layers import ScaledConv
from .optimizer import MuonAdam
from .recipes import Recipe

_WARM_UP_STEPS = 20
_HOLD, _FINAL_RATE = 0.64, 0.1
_R1_GAMMA, _R1_EVERY = 0.1, 16


def rate_schedule(number: int, share: float) -> float:
    """Warm up, hold, then fall in a straight line."""
    falling = _FINAL_RATE + (1 - _FINAL_RATE) * (1 - share) / (1 - _HOLD)
    return min(1, (number + 1) / _WARM_UP_STEPS) * min(1, falling)


def _logistic(scores: list[Tensor], real: bool) -> Tensor:
    return torch.stack([functional.softplus(-s if real else s).mean() for s in scores]).mean()


def _gram(features: Tensor) -> Tensor:
    flat = features.permute(0, 2, 3, 1).flatten(1, 2)
    return (flat.mT @ flat).float()


class SmallGan(Gan):
    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        self.generator = Generator(self.bins, self.channels, recipe.generator).to(device.name)
        self.discriminator = Discriminator(self.bins, self.channels, recipe.discriminator)
        self.discriminator.to(device.name)
        self.average = copy.deepcopy(self.generator).requires_grad_(False)
        self.generator_optimizer = MuonAdam(self.generator, device.dtype)
        self.discriminator_optimizer = MuonAdam(self.discriminator, device.dtype)
        self.parts = {
            "generator": self.generator,
            "discriminator": self.discriminator,
            "average": self.average,
            "generator_optimizer": self.generator_optimizer,
            "discriminator_optimizer": self.discriminator_optimizer,
        }

    def step(self, number: int, share: float, caution: float, helper: Executor) -> None:
        rate = self.recipe.rate * rate_schedule(number, share) * caution
        self.generator_optimizer.rate = self.discriminator_optimizer.rate = rate
        batch = self.crops.draw(self.batch)
        updates: list[Future[None]] = []

        def defer(conv: ScaledConv, given: Tensor, gradient: Tensor) -> None:
            updates.append(helper.submit(self._update_weight, conv, given, gradient))

        on_real = helper.submit(self._learn_real, batch, penalize=number % _R1_EVERY == 0)
        with self.device.autocast():
            fake = self.generator(batch.condition, defer=defer)
        toward_statistics = helper.submit(self._statistics_gradient, fake.detach(), batch.real)

        # The generator learns from a discriminator that has already seen this very fake.
        self._learn_fake(fake.detach(), batch.condition, on_real)
        self.discriminator_optimizer.step(helper)
        real_grams = helper.submit(self._real_grams, batch.real)
        gradient = self._realism_gradient(fake.detach(), batch.condition, real_grams)
        fake.backward(gradient + toward_statistics.result())
        for update in updates:
            update.result()
        self.generator_optimizer.step()
        self._follow_generator(number)

    def _learn_real(self, batch: Batch, penalize: bool) -> None:
        real = batch.real.detach().requires_grad_(penalize)
        with self.device.autocast():
            scores = self.discriminator(real, batch.condition)
        loss = _logistic(scores, real=True)
        if penalize:
            total = torch.stack([score.mean((1, 2, 3)).sum() for score in scores]).mean()
            (slope,) = torch.autograd.grad(total, real, create_graph=True)
            loss = loss + slope.square().sum((1, 2, 3)).mean() * (_R1_GAMMA / 2 * _R1_EVERY)
        loss.backward(inputs=list(self.discriminator.parameters()))

    def _learn_fake(self, fake: Tensor, condition: Tensor, on_real: Future[None]) -> None:
        with self.device.autocast():
            loss = _logistic(self.discriminator(fake, condition), real=False)
        on_real.result()  # Both add to the same gradients.
        loss.backward()

    def _statistics_gradient(self, fake: Tensor, real: Tensor) -> Tensor:
        return torch.autograd.grad(self.cooccurrence_loss(fake.requires_grad_(), real), fake)[0]

    @torch.no_grad()
    def _real_grams(self, real: Tensor) -> list[Tensor]:
        with self.device.autocast():
            return [_gram(features) for features in self.discriminator.features(real)]

    def _realism_gradient(
        self, fake: Tensor, condition: Tensor, real_grams: Future[list[Tensor]]
    ) -> Tensor:
        with self.device.autocast():
            features = self.discriminator.features(fake.requires_grad_())
            scores = self.discriminator.scores(features, condition)
        gaps = [
            (_gram(mine) - wanted).abs().mean() / (wanted.abs().mean() + 1e-8)
            for mine, wanted in zip(features, real_grams.result(), strict=True)
        ]
        loss = _logistic(scores, real=True) + self.recipe.gram_weight * torch.stack(gaps).mean()
        return torch.autograd.grad(loss, fake)[0]

    @torch.no_grad()
    def _update_weight(self, conv: ScaledConv, given: Tensor, gradient: Tensor) -> None:
        conv.weight.grad = conv.weight_gradient(given, gradient)
        self.generator_optimizer.step_weight(conv.weight)

    @torch.no_grad()
    def _follow_generator(self, number: int) -> None:
        pull = min(1, max(0.005, 12 / (number + 1)))
        for mean, weight in zip(
            self.average.parameters(), self.generator.parameters(), strict=True
        ):
            mean.lerp_(weight, pull)

    def export(self, thorough: bool) -> Network:
        # Averaged weights have statistics of their own, which no step has measured.
        batches = (self.crops.draw(8).condition for _ in range(24 if thorough else 4))
        with self.device.autocast():
            update_bn(batches, self.average)
        return self.average.export(self.crops.encoding)

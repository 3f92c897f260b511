"""The networks and losses of the `fast` and `best` presets, and their training step on a CPU.

The networks are too small for torch to split an operation over cores with much gain. So the step
hands whole tasks to a helper thread instead: the real crops' passes, the co-occurrence loss, and
the generator's weight gradients with their updates. Each task's result is used at a fixed point,
so the outcome does not depend on timing.
"""

import copy
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.engines.neural.network import Network
from cooc_blender.core.exemplar.statistics import Palette
from cooc_blender.core.jobs.presets import Recipe

from .dataset import Batch, Crops
from .device import Device
from .discriminator import Discriminator, Emphasis
from .gan import Gan
from .generator import Generator
from .grain import grain_loss
from .gram import GramLoss, gram
from .layers import ScaledConv, on_device
from .optimizer import MuonAdam
from .painted import surround_with_own

_WARM_UP_STEPS = 20
_HOLD, _FINAL_RATE = 0.5, 0.03
_FREEZE = 0.9
_STATISTICS_RISE = 2
"""The co-occurrence loss grows by this many times its weight: early on it hinders the texture."""
_GRAIN_WEIGHT = 2
_R1_GAMMA, _R1_EVERY = 0.1, 16


def rate_schedule(number: int, progress: float) -> float:
    """Warm up, hold, then fall in a straight line."""
    falling = _FINAL_RATE + (1 - _FINAL_RATE) * (1 - progress) / (1 - _HOLD)
    return min(1, (number + 1) / _WARM_UP_STEPS) * min(1, falling)


class Schedule(NamedTuple):
    """The numbers that change from step to step. In a CUDA graph they must be tensors."""

    rate: float | Tensor
    cooccurrence_gain: float | Tensor
    average_rate: float | Tensor
    """How far the moving average of the generator's weights moves toward the new ones."""


def logistic_loss(scores: list[Tensor], real: bool) -> Tensor:
    """The non-saturating GAN loss, averaged over the discriminator's scales."""
    return torch.stack([functional.softplus(-s if real else s).mean() for s in scores]).mean()


def r1_penalty(scores: list[Tensor], real: Tensor) -> Tensor:
    """The R1 gradient penalty, weighted to make up for the steps that leave it out."""
    total = torch.stack([score.mean((1, 2, 3)).sum() for score in scores]).mean()
    (slope,) = torch.autograd.grad(total, real, create_graph=True)
    return slope.square().sum((1, 2, 3)).mean() * (_R1_GAMMA / 2 * _R1_EVERY)


def _gradient(loss: Callable[..., Tensor], image: Tensor, *arguments: object) -> Tensor:
    """The gradient of `loss(image, *arguments)` for the image alone."""
    image = image.detach().requires_grad_()
    return torch.autograd.grad(loss(image, *arguments), image)[0]


class SmallGan(Gan):
    optimizer_type = MuonAdam

    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        phases = crops.phases.shape[2]
        generator = Generator(self.bins, self.channels, recipe.generator, phases)
        discriminator = Discriminator(self.bins, self.channels, recipe.discriminator, phases)
        self.generator = on_device(generator, device.name)
        self.discriminator = on_device(discriminator, device.name)
        self.emphasis = Emphasis(crops.encoding).to(device.name)
        self.grams = nn.ModuleList(map(GramLoss, recipe.discriminator)).to(device.name)
        self._judged = list(self.discriminator.parameters())
        self.average = copy.deepcopy(self.generator).requires_grad_(False)
        self.generator_optimizer = self.optimizer_type(generator, generator.head, device)
        self.discriminator_optimizer = self.optimizer_type(
            discriminator, discriminator.heads, device
        )
        self.parts = {
            "generator": self.generator,
            "discriminator": self.discriminator,
            "average": self.average,
            "grams": self.grams,
            "generator_optimizer": self.generator_optimizer,
            "discriminator_optimizer": self.discriminator_optimizer,
        }

    def step(self, number: int, progress: float, rate_scale: float, helper: Executor) -> None:
        if progress >= _FREEZE and self.generator.training:
            self._freeze_norms()
        self.generator.train(progress < _FREEZE)  # A finished run may have been given more time.
        schedule = Schedule(
            rate=self.recipe.rate * rate_schedule(number, progress) * rate_scale,
            cooccurrence_gain=1 + _STATISTICS_RISE * progress,
            average_rate=min(1, max(0.005, 12 / (number + 1))),
        )
        self.learn(schedule, number % _R1_EVERY == 0, helper)

    def draw(self) -> Batch:
        """A batch as the networks are to see it."""
        real, condition, phases = self.crops.draw(self.batch)
        if self.recipe.painted_share:
            condition = surround_with_own(condition, self.recipe.painted_share)
        return Batch(self.emphasis(real), condition, phases)

    def learn(self, schedule: Schedule, penalize: bool, helper: Executor) -> None:
        """Update both networks on one batch, with the R1 penalty if `penalize`."""
        self.generator_optimizer.rate = self.discriminator_optimizer.rate = schedule.rate
        real, condition, phases = self.draw()
        updates: list[Future[None]] = []

        def defer(conv: ScaledConv, given: Tensor, gradient: Tensor) -> None:
            updates.append(helper.submit(self._update_weight, conv, given, gradient))

        views = self.discriminator.views(condition, phases)
        on_real = helper.submit(self._critique, real, views, True, penalize)
        with self.device.autocast():
            fake = self.emphasis(self.generator(condition, phases, defer=defer))

        # The generator learns from a discriminator that has already seen this very fake.
        halves = list(zip(fake.detach().chunk(2), *(view.chunk(2) for view in views), strict=True))
        on_half = helper.submit(self._critique, halves[0][0], halves[0][1:], False)
        on_rest = self._critique(halves[1][0], halves[1][1:], False)
        parts = zip(self._judged, on_real.result(), on_half.result(), on_rest, strict=True)
        for weight, from_real, from_half, from_rest in parts:
            # Fused Adam reads a gradient as if it were laid out like its weight.
            weight.grad = torch.empty_like(weight)
            torch.add(from_real, from_half.add_(from_rest), alpha=0.5, out=weight.grad)
        self.discriminator_optimizer.step(helper)

        real_grams = helper.submit(self.real_grams, real)
        toward_statistics = helper.submit(_gradient, self.statistics_loss, fake, real, schedule)
        toward_realism = _gradient(self.realism_loss, fake, views, real_grams.result)
        fake.backward(toward_realism + toward_statistics.result())
        for update in updates:
            update.result()
        self.generator_optimizer.step()
        self.update_average(schedule)

    def _critique(
        self, image: Tensor, views: Sequence[Tensor], real: bool, penalize: bool = False
    ) -> tuple[Tensor, ...]:
        """The gradients of the discriminator's loss on some crops, with R1 if `penalize`."""
        image = image.detach().requires_grad_(penalize)
        with self.device.autocast():
            scores = self.discriminator.scores(self.discriminator.features(image), views)
        loss = logistic_loss(scores, real)
        if penalize:
            loss = loss + r1_penalty(scores, image)
        return torch.autograd.grad(loss, self._judged)

    def statistics_loss(self, fake: Tensor, real: Tensor, schedule: Schedule) -> Tensor:
        """The generator's losses that need no discriminator: co-occurrence and grain."""
        loss = self.cooccurrence_loss(fake, real) * schedule.cooccurrence_gain
        return loss + _GRAIN_WEIGHT * grain_loss(fake, real)

    @torch.no_grad()
    def real_grams(self, real: Tensor) -> list[Tensor]:
        with self.device.autocast():
            return [gram(features) for features in self.discriminator.features(real)]

    def realism_loss(
        self, fake: Tensor, views: list[Tensor], real_grams: Callable[[], list[Tensor]]
    ) -> Tensor:
        """The generator's adversarial and Gram losses. `real_grams` is called as late as can be."""
        with self.device.autocast():
            features = self.discriminator.features(fake)
            scores = self.discriminator.scores(features, views)
        layers = zip(self.grams, features, real_grams(), strict=True)
        gaps = [loss(mine, wanted) for loss, mine, wanted in layers]
        return logistic_loss(scores, real=True) + self.recipe.gram_weight * torch.stack(gaps).mean()

    @torch.no_grad()
    def _update_weight(self, conv: ScaledConv, given: Tensor, gradient: Tensor) -> None:
        conv.weight.grad = conv.weight_gradient(given, gradient)
        self.generator_optimizer.step_weight(conv.weight)

    @torch.no_grad()
    def update_average(self, schedule: Schedule) -> None:
        means: list[Tensor] = list(self.average.parameters())
        weights: list[Tensor] = list(self.generator.parameters())
        if isinstance(schedule.average_rate, Tensor):
            gaps = torch._foreach_sub(weights, means)
            torch._foreach_mul_(gaps, schedule.average_rate)
            torch._foreach_add_(means, gaps)
        else:
            torch._foreach_lerp_(means, weights, schedule.average_rate)

    @torch.no_grad()
    def _measure_norms(self, generator: Generator) -> None:
        """Torch's `update_bn` does the same, but waits for the device to count its batches."""
        norms = [one for one in generator.modules() if isinstance(one, nn.BatchNorm2d)]
        for index in range(6):
            for norm in norms:
                norm.momentum = 1 / (index + 1)
            with self.device.autocast():
                generator(*self.crops.draw(8)[1:])

    def _freeze_norms(self) -> None:
        """Batch norm makes learning far faster, but a crop then depends on the others in its
        batch. For its last steps the generator learns exactly the function that will be saved."""
        self._measure_norms(self.generator)
        self.generator.eval()
        self.average.load_state_dict(self.generator.state_dict())

    def export(self) -> Network:
        if self.generator.training:  # Averaged weights have statistics that no step has measured.
            self._measure_norms(self.average)
        return self.average.export(self.crops.encoding)

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"frozen": not self.generator.training}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        self.generator.train(not state["frozen"])

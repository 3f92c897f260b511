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
from .discriminator import Discriminator, MapWeighting
from .gan import Gan
from .generator import Generator
from .grain import grain_loss
from .gram import GramLoss, gram
from .guidance import GuidedLoss, mix_in_foreign, paired_feature_loss, starting_gains
from .layers import ScaledConv, on_device
from .optimizer import MuonAdam
from .painted import surround_with_own

_WARM_UP_STEPS = 20
_DECAY_START, _FINAL_RATE_RATIO = 0.5, 0.03
_FREEZE_NORMS_AT = 0.9
"""The progress at which the generator's batch norm changes to fixed statistics."""
_COOCCURRENCE_RISE = 2
"""The co-occurrence loss grows by this many times its weight: early on it hinders the texture."""
_GRAIN_WEIGHT = 2
_GUIDED_COOCCURRENCE_GAIN, _GUIDED_GRAIN_WEIGHT = 4, 0.5
"""With photo detail the guide brings the grain, and the layout needs help against the guide."""
_R1_GAMMA, _R1_EVERY = 0.1, 16


def rate_schedule(number: int, progress: float) -> float:
    """Return the learning rate's factor, up to 1: linear warm-up, a plateau, then linear decay."""
    falling = _FINAL_RATE_RATIO + (1 - _FINAL_RATE_RATIO) * (1 - progress) / (1 - _DECAY_START)
    return min(1, (number + 1) / _WARM_UP_STEPS) * min(1, falling)


class Schedule(NamedTuple):
    """The numbers that change from step to step. In a CUDA graph they must be tensors."""

    rate: float | Tensor
    """Muon's learning rate."""
    cooccurrence_gain: float | Tensor
    """The factor on the co-occurrence loss."""
    average_rate: float | Tensor
    """One minus the decay of the exponential moving average of the generator's weights."""


class RealFeatures(NamedTuple):
    """The discriminator's feature maps of real crops, and their Gram matrices (batch, c, c)."""

    maps: list[Tensor]
    grams: list[Tensor]


def logistic_loss(scores: list[Tensor], real: bool) -> Tensor:
    """Return the non-saturating GAN loss for the label `real`, averaged over the scores' scales."""
    return torch.stack([functional.softplus(-s if real else s).mean() for s in scores]).mean()


def r1_penalty(scores: list[Tensor], real: Tensor) -> Tensor:
    """Return the R1 gradient penalty, scaled up for steps that skip it (lazy regularisation)."""
    total = torch.stack([score.mean((1, 2, 3)).sum() for score in scores]).mean()
    (gradient,) = torch.autograd.grad(total, real, create_graph=True)
    return gradient.square().sum((1, 2, 3)).mean() * (_R1_GAMMA / 2 * _R1_EVERY)


def _image_gradient(loss: Callable[..., Tensor], image: Tensor, *arguments: object) -> Tensor:
    """Return the gradient of `loss(image, *arguments)` with respect to `image` alone."""
    image = image.detach().requires_grad_()
    return torch.autograd.grad(loss(image, *arguments), image)[0]


class SmallGan(Gan):
    """The GAN of `fast` and `best`: logistic loss with R1, plus co-occurrence, Gram and grain.

    What it exports is `average`, an exponential moving average of the generator.
    """

    optimizer_type = MuonAdam

    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        phases = crops.phases.shape[2]
        self.guided = bool(crops.bands.shape[2])
        gains = starting_gains(self.crops) if self.guided else None
        generator = Generator(
            self.condition_channels, self.channels, recipe.generator, phases, gains
        )
        discriminator = Discriminator(
            self.condition_channels, self.channels, recipe.discriminator, phases
        )
        self.generator = on_device(generator, device.name)
        self.discriminator = on_device(discriminator, device.name)
        self.weigh_maps = MapWeighting(crops.encoding).to(device.name)
        self.grams = nn.ModuleList(map(GramLoss, recipe.discriminator)).to(device.name)
        self._discriminator_weights = list(self.discriminator.parameters())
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
        if self.guided:
            self.parts["guided_loss"] = self.guided_loss = GuidedLoss(self.crops).to(device.name)

    def step(self, number: int, progress: float, rate_scale: float, helper: Executor) -> None:
        if progress >= _FREEZE_NORMS_AT and self.generator.training:
            self._freeze_norms()
        # A finished run may have been given more time.
        self.generator.train(progress < _FREEZE_NORMS_AT)
        schedule = Schedule(
            rate=self.recipe.rate * rate_schedule(number, progress) * rate_scale,
            cooccurrence_gain=1 + _COOCCURRENCE_RISE * progress,
            average_rate=min(1, max(0.005, 12 / (number + 1))),
        )
        self.learn(schedule, number % _R1_EVERY == 0, helper)

    def draw(self) -> Batch:
        """Draw a batch, with its maps weighted and some conditions made like a painted swatch's."""
        real, condition, phases, guide, own = self.crops.draw(self.batch)
        if self.recipe.painted_share:
            condition = surround_with_own(condition, self.recipe.painted_share)
        if self.guided:
            guide, own = mix_in_foreign(guide, own)
        return Batch(self.weigh_maps(real), condition, phases, guide, own)

    def learn(self, schedule: Schedule, penalize: bool, helper: Executor) -> None:
        """Update both networks on one batch, with the R1 penalty if `penalize`."""
        self.generator_optimizer.rate = self.discriminator_optimizer.rate = schedule.rate
        real, condition, phases, guide, own = self.draw()
        updates: list[Future[None]] = []

        def defer(conv: ScaledConv, x: Tensor, gradient: Tensor) -> None:
            updates.append(helper.submit(self._update_weight, conv, x, gradient))

        head_conditions = self.discriminator.head_conditions(condition, phases)
        real_task = helper.submit(
            self._discriminator_gradients, real, head_conditions, True, penalize
        )
        with self.device.autocast():
            fake = self.weigh_maps(self.generator(condition, phases, defer=defer, guide=guide))

        # The generator learns from a discriminator that has already seen this very fake.
        halves = list(
            zip(fake.detach().chunk(2), *(view.chunk(2) for view in head_conditions), strict=True)
        )
        half_task = helper.submit(self._discriminator_gradients, halves[0][0], halves[0][1:], False)
        rest_gradients = self._discriminator_gradients(halves[1][0], halves[1][1:], False)
        parts = zip(
            self._discriminator_weights,
            real_task.result(),
            half_task.result(),
            rest_gradients,
            strict=True,
        )
        for weight, from_real, from_half, from_rest in parts:
            # Fused Adam reads a gradient as if it were laid out like its weight.
            weight.grad = torch.empty_like(weight)
            torch.add(from_real, from_half.add_(from_rest), alpha=0.5, out=weight.grad)
        self.discriminator_optimizer.step(helper)

        wanted = helper.submit(self.real_features, real)
        statistics_task = helper.submit(
            _image_gradient, self.statistics_loss, fake, real, own, schedule
        )
        realism_gradient = _image_gradient(
            self.realism_loss, fake, head_conditions, own, wanted.result
        )
        fake.backward(realism_gradient + statistics_task.result())
        for update in updates:
            update.result()
        self.generator_optimizer.step()
        self.update_average(schedule)

    def _discriminator_gradients(
        self, image: Tensor, head_conditions: Sequence[Tensor], real: bool, penalize: bool = False
    ) -> tuple[Tensor, ...]:
        """Return each discriminator weight's gradient on some crops, with R1 if `penalize`."""
        image = image.detach().requires_grad_(penalize)
        with self.device.autocast():
            scores = self.discriminator.scores(self.discriminator.features(image), head_conditions)
        loss = logistic_loss(scores, real)
        if penalize:
            loss = loss + r1_penalty(scores, image)
        return torch.autograd.grad(loss, self._discriminator_weights)

    def statistics_loss(
        self, fake: Tensor, real: Tensor, own: Tensor, schedule: Schedule
    ) -> Tensor:
        """Return the generator's losses that need no discriminator. `own` is as in a `Batch`."""
        loss = self.cooccurrence_loss(fake, real) * schedule.cooccurrence_gain
        if not self.guided:
            return loss + _GRAIN_WEIGHT * grain_loss(fake, real)
        loss = _GUIDED_COOCCURRENCE_GAIN * loss + _GUIDED_GRAIN_WEIGHT * grain_loss(fake, real)
        return loss + self.guided_loss(fake, real, own)

    @torch.no_grad()
    def real_features(self, real: Tensor) -> RealFeatures:
        with self.device.autocast():
            features = self.discriminator.features(real)
            return RealFeatures(features, [gram(one) for one in features])

    def realism_loss(
        self,
        fake: Tensor,
        head_conditions: list[Tensor],
        own: Tensor,
        real: Callable[[], RealFeatures],
    ) -> Tensor:
        """Return the sum of the generator's adversarial, Gram and paired feature losses.

        `real` is called as late as possible, since it may wait for the helper thread.
        """
        with self.device.autocast():
            features = self.discriminator.features(fake)
            scores = self.discriminator.scores(features, head_conditions)
        real_features, real_grams = real()
        layers = zip(self.grams, features, real_grams, strict=True)
        gram_losses = [loss(got, wanted) for loss, got, wanted in layers]
        loss = logistic_loss(scores, real=True)
        loss = loss + self.recipe.gram_weight * torch.stack(gram_losses).mean()
        return loss + paired_feature_loss(features, real_features, own) if self.guided else loss

    @torch.no_grad()
    def _update_weight(self, conv: ScaledConv, x: Tensor, gradient: Tensor) -> None:
        """Compute one generator convolution's weight gradient, and take its Muon step."""
        conv.weight.grad = conv.weight_gradient(x, gradient)
        self.generator_optimizer.step_weight(conv.weight)

    @torch.no_grad()
    def update_average(self, schedule: Schedule) -> None:
        """Move the exponential moving average toward the generator's current weights."""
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
        """Estimate batch norm's running statistics afresh, as the mean over a few batches.

        Torch's `update_bn` does the same, but waits for the device to count its batches.
        """
        norms = [one for one in generator.modules() if isinstance(one, nn.BatchNorm2d)]
        for index in range(6):
            for norm in norms:
                norm.momentum = 1 / (index + 1)
            with self.device.autocast():
                batch = self.crops.draw(8)
                generator(batch.condition, batch.phases, guide=batch.guide)

    def _freeze_norms(self) -> None:
        """Fix batch norm's statistics, and restart the moving average from the current weights.

        Batch norm makes learning far faster, but a crop then depends on the others in its batch.
        Once it is frozen, the generator learns exactly the function that will be saved.
        """
        self._measure_norms(self.generator)
        self.generator.eval()
        self.average.load_state_dict(self.generator.state_dict())

    def mean_gradients(self) -> list[Tensor]:
        optimizers = self.generator_optimizer, self.discriminator_optimizer
        return [one for optimizer in optimizers for one in optimizer.mean_gradients()]

    def export(self) -> Network:
        if self.generator.training:  # Averaged weights have statistics that no step has measured.
            self._measure_norms(self.average)
        return self.average.export(self.crops.encoding)

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"frozen": not self.generator.training}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        self.generator.train(not state["frozen"])

"""The training step of `fast` and `best` on a GPU.

It computes what `SmallGan` does. On a GPU, though, kernel launches take most of the time, so this
step has as few as it can: real and generated crops go through one pass, there is one backward pass
for each network, and Muon treats all weights at once. With CUDA the whole step is one graph.
"""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import torch
from torch import Tensor

from cooc_blender.core.exemplar.statistics import Palette
from cooc_blender.core.jobs.presets import Recipe

from .dataset import Crops
from .device import Device
from .graphs import CudaRecorder, Replayer
from .optimizer import StackedMuonAdam
from .small_gan import Schedule, SmallGan, logistic_loss, r1_penalty


class BatchedGan(SmallGan):
    """A `SmallGan` whose step needs few kernel launches, and can be replayed as a CUDA graph."""

    optimizer_type = StackedMuonAdam

    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        self._recorded_schedule = Schedule(*(torch.zeros((), device=device.name) for _ in range(3)))
        self._reset_graphs()

    def _reset_graphs(self) -> None:
        self._replayer = Replayer(CudaRecorder()) if self.device.graphs else None

    def learn(self, schedule: Schedule, penalize: bool, helper: Executor) -> None:
        if self._replayer is None:
            self._learn_batched(schedule, penalize)
            return
        for tensor, value in zip(self._recorded_schedule, schedule, strict=True):
            assert isinstance(tensor, Tensor)
            tensor.fill_(value)
        work = partial(self._learn_batched, self._recorded_schedule, penalize)
        self._replayer.run((penalize, self.generator.training), work)

    def _learn_batched(self, schedule: Schedule, penalize: bool) -> None:
        self.generator_optimizer.rate = self.discriminator_optimizer.rate = schedule.rate
        real, condition, phases, guide, own = self.draw()
        head_conditions = self.discriminator.head_conditions(condition, phases)
        with self.device.autocast():
            fake = self.weigh_maps(self.generator(condition, phases, guide=guide))

        real_input = real.detach().requires_grad_(penalize)
        with self.device.autocast():
            features = self.discriminator.features(torch.cat([real_input, fake.detach()]))
            scores = self.discriminator.scores(
                features, [torch.cat([one, one]) for one in head_conditions]
            )
        real_scores, fake_scores = (
            list(half) for half in zip(*(s.chunk(2) for s in scores), strict=True)
        )
        loss = logistic_loss(real_scores, real=True) + logistic_loss(fake_scores, real=False)
        if penalize:
            loss = loss + r1_penalty(real_scores, real_input)
        loss.backward(inputs=list(self.discriminator.parameters()))
        self.discriminator_optimizer.step()

        wanted = self.real_features(real)
        loss = self.realism_loss(fake, head_conditions, own, lambda: wanted)
        loss = loss + self.statistics_loss(fake, real, own, schedule)
        loss.backward(inputs=list(self.generator.parameters()))
        self.generator_optimizer.step()
        self.update_average(schedule)

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        self._reset_graphs()  # Adam's state now lies in new tensors.

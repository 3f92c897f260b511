"""The training step of `fast` and `best` on a GPU.

It computes what `SmallGan` does. On a GPU, though, kernel launches take most of the time, so this
step has as few as it can: real and generated crops go through one pass, there is one backward pass
for each network, and Muon treats all weights at once. With CUDA the whole step is one graph.
"""

import copy
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import torch
from torch import Tensor

from cooc_blender.core.exemplar.statistics import Palette
from cooc_blender.core.jobs.presets import Recipe

from .dataset import Crops
from .device import Device, first_line
from .graphs import CudaRecorder, Replayer
from .optimizer import StackedMuonAdam
from .small_gan import Schedule, SmallGan, logistic_loss, r1_penalty


class BatchedGan(SmallGan):
    """A `SmallGan` whose step needs few kernel launches, and can be replayed as a CUDA graph."""

    optimizer_type = StackedMuonAdam
    graph_fault = ""
    """What went wrong, once graphs have been given up. `device` then says so too."""

    def __init__(self, recipe: Recipe, crops: Crops, palette: Palette, device: Device) -> None:
        super().__init__(recipe, crops, palette, device)
        self._recorded_schedule = Schedule(*(torch.zeros((), device=device.name) for _ in range(3)))
        self._reset_graphs()

    def _reset_graphs(self) -> None:
        self._replayer = Replayer(CudaRecorder()) if self.device.graphs else None

    def learn(self, schedule: Schedule, penalize: bool, helper: Executor) -> None:
        if not (self._replayer and self._learn_by_graph(schedule, penalize)):
            self._learn_batched(schedule, penalize)

    def _learn_by_graph(self, schedule: Schedule, penalize: bool) -> bool:
        """Take the step by a graph. If that fails, undo it, give up graphs and return False.

        A step is watched until its kind has been replayed once, since that waits for the device.
        """
        assert self._replayer
        for tensor, value in zip(self._recorded_schedule, schedule, strict=True):
            assert isinstance(tensor, Tensor)
            tensor.fill_(value)
        work = partial(self._learn_batched, self._recorded_schedule, penalize)
        kind = penalize, self.generator.training
        if self._replayer.has_recorded(kind):
            self._replayer.run(kind, work)
            return True
        random = torch.cuda if self.device.name == "cuda" else torch.random
        state, random_state = copy.deepcopy(self.state_dict()), random.get_rng_state()
        try:
            self._replayer.run(kind, work)
            torch.get_device_module(self.device.name).synchronize()
        except RuntimeError as error:
            # Ending a broken capture raises an error of its own, on top of the cause.
            self.graph_fault = first_line(error.__context__ or error)
        else:
            return True
        said = f"{self.device.fallback} CUDA graphs are not used: {self.graph_fault}."
        self.device = replace(self.device, graphs=False, fallback=said.strip())
        self._reset_graphs()  # This frees their memory, which restoring may need.
        self.generator.zero_grad()
        self.discriminator.zero_grad()
        self.load_state_dict(state)
        random.set_rng_state(random_state)
        return False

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

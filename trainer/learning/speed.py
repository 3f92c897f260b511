"""Measuring how fast a device trains."""

import time
from itertools import count

import torch

from .dataset import Crops
from .device import Device, explaining_memory_errors
from .gans import make_gan, recipes_for
from .threads import step_helper
from .trial import synthetic_model

_TIMED_SECONDS = 2


def steps_per_second(device: Device) -> tuple[float, int]:
    """Time the `fast` preset on a synthetic photo. Return steps a second, and the batch size."""
    source, on_cpu = synthetic_model(), device.name == "cpu"
    recipe = recipes_for("fast", device)[0]
    with explaining_memory_errors("close other programs"), step_helper(on_cpu) as helper:
        gan = make_gan(recipe, Crops(source, (), whiten=True), source.palette, device)
        numbers = count(1)

        def take_steps(steps: int) -> None:
            for _ in range(steps):
                gan.step(next(numbers), 0, 1, helper)
            if not on_cpu:
                torch.accelerator.synchronize()

        take_steps(1 if on_cpu else 50)  # A GPU first chooses kernels and records graphs.
        start, steps, steps_per_sync = time.perf_counter(), 0, 1 if on_cpu else 8
        while time.perf_counter() - start < _TIMED_SECONDS:
            take_steps(steps_per_sync)
            steps += steps_per_sync
        return steps / (time.perf_counter() - start), gan.batch

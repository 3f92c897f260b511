"""A self-test that a GPU must pass before training uses it.

That PyTorch finds a GPU does not mean that its kernels run there, or that they are right. So one
small training step is compared with the CPU's. That happens in a process of its own, since a faulty
GPU can abort a process or leave it unable to go on.
"""

import functools
import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from cooc_blender.core import Model, photo_model
from cooc_blender.core.base.filters import binomial_blur
from cooc_blender.core.jobs.presets import FAST
from cooc_blender.installer.computer import this_computer

from .batched_gan import BatchedGan
from .dataset import WarpedCrops
from .device import Device, find_device
from .small_gan import SmallGan
from .threads import InlineExecutor

TOLERANCE = 0.5
"""The largest error allowed in a weight's gradient, relative to the norm of the reference."""

_RECIPE = replace(FAST, batch=2, gpu_batch=2, painted_share=0.5)
_GRAPH_STEPS = (0, 16, 1, 2, 32, 3, 4, 5)
"""Step numbers that warm up, record and replay a step both with and without the R1 penalty."""
_RATE_SCALE = 1e-2
"""Scales the learning rate. At the full rate, rounding errors would grow from step to step."""
_TIMEOUT_SECONDS = 150


class _DrawOnCpu(TorchFunctionMode):
    """Draws random numbers on the CPU and copies them over, so that every device gets the same."""

    def __torch_function__(
        self, func: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        kwargs = kwargs or {}
        if func in (torch.rand, torch.randn, torch.randint) and "device" in kwargs:
            return func(*args, **kwargs | {"device": "cpu"}).to(kwargs["device"])
        return func(*args, **kwargs)


@functools.cache
def synthetic_model() -> Model:
    """Return a synthetic model with a height map and a lattice, so that a step uses both."""
    noise = binomial_blur(np.random.default_rng(0).random((320, 320, 4), np.float32))
    model = photo_model({"color": noise[..., :3], "height": noise[..., 3:]}, structure="off")
    return replace(model, lattice=(1j / 24,))


class _Result(NamedTuple):
    gradients: list[Tensor]
    """Every weight's average gradient."""
    moves: list[Tensor]
    """How each network's weights have changed, as one vector."""


def _train(kind: type[SmallGan], device: Device, numbers: Iterable[int]) -> _Result:
    """Take the steps `numbers` with a new GAN. In the last, batch norm is frozen."""
    source = synthetic_model()
    torch.manual_seed(0)
    gan = kind(_RECIPE, WarpedCrops(source, (), whiten=True, guided=True), source.palette, device)

    def weights() -> list[Tensor]:
        networks = gan.generator, gan.discriminator, gan.average
        return [
            torch.cat([w.detach().flatten() for w in one.parameters()]).cpu() for one in networks
        ]

    start, (*earlier, last) = weights(), numbers
    for number in earlier:
        torch.manual_seed(number)
        gan.step(number, 0, _RATE_SCALE, InlineExecutor())
    gan.generator.eval()
    gan.step(last, 1, _RATE_SCALE, InlineExecutor())
    optimizers = gan.generator_optimizer, gan.discriminator_optimizer
    return _Result(
        [one.cpu() for optimizer in optimizers for one in optimizer.mean_gradients()],
        [after - before for after, before in zip(weights(), start, strict=True)],
    )


def step_error(device: Device) -> float:
    """Return the relative error of the weights' gradients or of their updates, whichever is worse.

    The reference is the CPU or, for a device with graphs, the same device without them.
    """
    if device.graphs:
        wanted = _train(BatchedGan, replace(device, graphs=False), _GRAPH_STEPS)
        got = _train(BatchedGan, device, _GRAPH_STEPS)
    else:
        wanted = _train(SmallGan, Device("cpu", bfloat16=False), (0, 1))
        with _DrawOnCpu():
            got = _train(BatchedGan, device, (0, 1))
    worst = []
    for tensors, references in zip(got, wanted, strict=True):
        norms = torch.stack([one.norm() for one in references])
        errors = torch.stack([(a - b).norm() for a, b in zip(tensors, references, strict=True)])
        # Some gradients are sums that nearly cancel, and consist of little but rounding.
        relative = errors / (norms + 0.1 * norms.median())
        # Rounding can flip a sign in an L1 loss, and with it a few gradients. A fault spoils many.
        worst.append(relative.quantile(0.9))
    return torch.stack(worst).max().item()


def find_fault(device: Device) -> str | None:
    """Run the trial on `device` in a subprocess. Return what went wrong, or None if it passed."""
    command = [sys.executable, "-m", __name__, json.dumps(asdict(device))]
    try:
        process = subprocess.run(
            command,
            cwd=Path(__file__).parents[2],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "a trial step never ended"
    if not process.returncode:
        return None
    return (
        process.stdout.strip().rpartition("\n")[2]
        or f"a trial crashed with code {process.returncode}"
    )


def best_that_passes(claimed: Device, try_out: Callable[[Device], str | None]) -> Device:
    """Return `claimed`, less whatever `try_out` finds a fault in.

    It gives up bfloat16 or CUDA graphs if that is enough, and otherwise falls back to the CPU. The
    result's `fallback` says why.
    """
    device, reasons = replace(claimed, graphs=False), []
    fault = try_out(device)
    if fault and device.bfloat16:
        device, reasons = replace(device, bfloat16=False), [f"bfloat16 is not used: {fault}."]
        fault = try_out(device)
    if fault:
        reason = f"Training cannot use {claimed.label or claimed.name}: {fault}."
        return replace(find_device("cpu"), fallback=reason)
    if claimed.graphs:
        if fault := try_out(replace(device, graphs=True)):
            reasons.append(f"CUDA graphs are not used: {fault}.")
        device = replace(device, graphs=not fault)
    return replace(device, fallback=" ".join(reasons))


@functools.cache
def choose_device(name: str = "auto") -> Device:
    """Return the device to use. A GPU has passed the trial, or `fallback` says why it is unused."""
    device = find_device(name)
    if device.name != "cpu":
        return best_that_passes(device, find_fault)
    if name == "auto" and (gpu := this_computer().gpu):
        reason = f"This PyTorch cannot use the {gpu.name}: update its driver, and reinstall."
        return replace(device, fallback=reason)
    return device


def _main() -> None:
    """Run the trial for the device given as JSON. On a fault, print it and exit with code 1."""
    torch.backends.cudnn.benchmark = True  # As in training.
    try:
        error = step_error(Device(**json.loads(sys.argv[1])))
    except Exception as failure:  # A GPU can fail in any way.
        first_line = str(failure).strip().partition("\n")[0].rstrip(".")
        print(f"a trial step failed ({first_line or type(failure).__name__})")
        sys.exit(1)
    if not error <= TOLERANCE:
        print(f"a trial step gave wrong gradients (off by {error:.0%})")
        sys.exit(1)


if __name__ == "__main__":
    _main()

"""Trying a GPU before training on it.

That PyTorch finds a GPU does not mean that its kernels run there, or that they are right. So one
small training step is compared with the CPU's. That happens in a process of its own, since a
faulty GPU can abort a process or leave it unable to go on.
"""

import functools
import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from cooc_blender.core import Model, photo_model
from cooc_blender.core.base.filters import soften
from cooc_blender.core.jobs.presets import FAST
from cooc_blender.installer.computer import this_computer

from .batched_gan import BatchedGan
from .dataset import WarpedCrops
from .device import Device, find_device
from .small_gan import SmallGan
from .threads import Inline

TOLERANCE = 0.5
"""How far a weight's gradient may lie from the CPU's, as a fraction of its length."""

_RECIPE = replace(FAST, batch=2, gpu_batch=2, painted_share=0.5)
_GRAPH_STEPS = (0, 16, 1, 2, 32, 3, 4)
"""Step numbers that warm up, record and replay a step both with and without the R1 penalty."""
_SLOW = 1e-3
"""Scales the learning rate. At the full rate, rounding errors would grow from step to step."""
_PATIENCE_SECONDS = 150


class _DrawOnCpu(TorchFunctionMode):
    """Inside this, a seed gives every device the CPU's random numbers."""

    def __torch_function__(
        self, func: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        kwargs = kwargs or {}
        if func in (torch.rand, torch.randn, torch.randint) and "device" in kwargs:
            return func(*args, **kwargs | {"device": "cpu"}).to(kwargs["device"])
        return func(*args, **kwargs)


@functools.cache
def trial_source() -> Model:
    """A made-up photo with a second map and a lattice, so that a step uses every operation."""
    noise = soften(np.random.default_rng(0).random((320, 320, 4), np.float32))
    model = photo_model({"color": noise[..., :3], "height": noise[..., 3:]}, structure="off")
    return replace(model, lattice=(1j / 24,))


def _gradients(kind: type[SmallGan], device: Device, numbers: Iterable[int]) -> list[Tensor]:
    """The mean gradient of every weight, after the steps with those `numbers`."""
    source = trial_source()
    torch.manual_seed(0)
    gan = kind(_RECIPE, WarpedCrops(source, (), whiten=True), source.palette, device)
    for number in numbers:
        torch.manual_seed(number)
        gan.step(number, 0, _SLOW, Inline())
    optimizers = gan.generator_optimizer, gan.discriminator_optimizer
    return [one.cpu() for optimizer in optimizers for one in optimizer.mean_gradients()]


def mismatch(device: Device) -> float:
    """The largest relative error of a gradient on `device`.

    The reference is the CPU or, for a device with graphs, the same device without them.
    """
    if device.graphs:
        wanted = _gradients(BatchedGan, replace(device, graphs=False), _GRAPH_STEPS)
        got = _gradients(BatchedGan, device, _GRAPH_STEPS)
    else:
        wanted = _gradients(SmallGan, Device("cpu", bfloat16=False), [0])
        with _DrawOnCpu():
            got = _gradients(BatchedGan, device, [0])
    lengths = torch.stack([one.norm() for one in wanted])
    errors = torch.stack([(a - b).norm() for a, b in zip(got, wanted, strict=True)])
    # Some gradients are sums that nearly cancel, and consist of little but rounding.
    return (errors / (lengths + 0.1 * lengths.median())).max().item()


def find_fault(device: Device) -> str | None:
    """What went wrong in a trial on `device`, or None if it passed."""
    command = [sys.executable, "-m", __name__, json.dumps(asdict(device))]
    try:
        ran = subprocess.run(
            command,
            cwd=Path(__file__).parents[2],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "a trial step never ended"
    if not ran.returncode:
        return None
    return ran.stdout.strip().rpartition("\n")[2] or f"a trial crashed with code {ran.returncode}"


def best_that_passes(claimed: Device, try_out: Callable[[Device], str | None]) -> Device:
    """`claimed`, or if `try_out` finds a fault: in float32, without graphs, or at last the CPU."""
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
    """The device to compute on. A GPU has passed the trial, or `fallback` says why it is unused."""
    device = find_device(name)
    if device.name != "cpu":
        return best_that_passes(device, find_fault)
    if name == "auto" and (gpu := this_computer().gpu):
        reason = f"This PyTorch cannot use the {gpu.name}: update its driver, and reinstall."
        return replace(device, fallback=reason)
    return device


def _main() -> None:
    try:
        error = mismatch(Device(**json.loads(sys.argv[1])))
    except Exception as failure:  # A GPU can fail in any way.
        first_line = str(failure).strip().partition("\n")[0].rstrip(".")
        print(f"a trial step failed ({first_line or type(failure).__name__})")
        sys.exit(1)
    if not error <= TOLERANCE:
        print(f"a trial step gave wrong gradients (off by {error:.0%})")
        sys.exit(1)


if __name__ == "__main__":
    _main()

"""A self-test that a GPU must pass before training or refining uses it.

That PyTorch finds a GPU does not mean that its kernels run there, or that they are right. So a
little of the work to come is compared with the CPU's. That happens in a process of its own, since a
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
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from cooc_blender.core import Model, photo_model
from cooc_blender.core.base.filters import binomial_blur
from cooc_blender.core.jobs.presets import Recipe
from cooc_blender.installer.computer import this_computer

from .batched_gan import BatchedGan
from .dataset import WarpedCrops
from .device import Device, find_device, first_line
from .gans import recipes_for
from .paper_gan import PaperGan
from .refining_trial import refining_results
from .small_gan import SmallGan
from .threads import InlineExecutor

TOLERANCE = 0.5
"""The largest error allowed in a weight's gradient, relative to the norm of the reference."""

REFINING = "refining"

_CPU = Device("cpu", bfloat16=False)
_MAX_BATCH, _MAX_PAPER_BATCH = 8, 2
"""The CPU can check this many crops in seconds, and a weight's gradient then sums 2**15 terms."""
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


def _train(
    kind: type[SmallGan | PaperGan], recipe: Recipe, device: Device, numbers: Iterable[int]
) -> list[list[Tensor]]:
    """Take the steps `numbers` with a new GAN. In the last, batch norm is frozen.

    Return every weight's average gradient, and each network's change of weights as one vector.
    """
    source, small = synthetic_model(), issubclass(kind, SmallGan)
    torch.manual_seed(0)
    gan = kind(recipe, WarpedCrops(source, (), whiten=small, guided=small), source.palette, device)

    def weights() -> list[Tensor]:
        parts = (part for part in gan.parts.values() if isinstance(part, nn.Module))
        networks = filter(None, ([w.detach().flatten() for w in one.parameters()] for one in parts))
        return [torch.cat(one).cpu() for one in networks]

    start, (*earlier, last) = weights(), numbers
    for number in earlier:
        torch.manual_seed(number)
        gan.step(number, 0, _RATE_SCALE, InlineExecutor())
    gan.generator.eval()
    gan.step(last, 1, _RATE_SCALE, InlineExecutor())
    if isinstance(gan, BatchedGan) and gan.graph_fault:
        raise RuntimeError(gan.graph_fault)
    return [
        [one.cpu() for one in gan.mean_gradients()],
        [after - before for after, before in zip(weights(), start, strict=True)],
    ]


def _results(device: Device, work: str) -> tuple[list[list[Tensor]], list[list[Tensor]]]:
    """Return groups of tensors as `device` computes them, and as the reference does."""
    if work == REFINING:
        tried, reference = ([[one] for one in refining_results(at)] for at in (device, _CPU))
        return tried, reference
    recipe = recipes_for(work, device)[0]
    if device.graphs:
        wanted = _train(BatchedGan, recipe, replace(device, graphs=False), _GRAPH_STEPS)
        return _train(BatchedGan, recipe, device, _GRAPH_STEPS), wanted
    paper = work == "paper"
    batch = recipe.batch if device.name == "cpu" else recipe.gpu_batch
    batch = min(batch, _MAX_PAPER_BATCH if paper else _MAX_BATCH)
    recipe = replace(recipe, batch=batch, gpu_batch=batch)
    with _DrawOnCpu():
        got = _train(PaperGan if paper else BatchedGan, recipe, device, (0, 1))
    return got, _train(PaperGan if paper else SmallGan, recipe, _CPU, (0, 1))


def step_error(device: Device, work: str = "fast") -> float:
    """Return the relative error of the gradients or of the updates, whichever is worse.

    `work` is a preset's name, or `REFINING`. The reference is the CPU or, for a device with graphs,
    the same device without them.
    """
    worst = []
    for tensors, references in zip(*_results(device, work), strict=True):
        norms = torch.stack([one.norm() for one in references])
        errors = torch.stack([(a - b).norm() for a, b in zip(tensors, references, strict=True)])
        # Some gradients are sums that nearly cancel, and consist of little but rounding.
        relative = errors / (norms + 0.1 * norms.median())
        # Rounding can flip a sign in an L1 loss, and with it a few gradients. A fault spoils many.
        worst.append(relative.quantile(0.9))
    return torch.stack(worst).max().item()


def find_fault(device: Device, work: str = "fast") -> str | None:
    """Run the trial on `device` in a subprocess. Return what went wrong, or None if it passed."""
    command = [sys.executable, "-X", "utf8", "-m", __name__, json.dumps(asdict(device)), work]
    try:
        process = subprocess.run(
            command,
            cwd=Path(__file__).parents[2],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return f"a trial took over {_TIMEOUT_SECONDS} seconds"
    if not process.returncode:
        return None
    fault, said = (one.strip().rpartition("\n")[2] for one in (process.stdout, process.stderr))
    return fault or f"a trial crashed with code {process.returncode}" + f" ({said})" * bool(said)


def best_that_passes(
    claimed: Device, try_out: Callable[[Device], str | None], doing: str = "Training"
) -> Device:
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
        reason = f"{doing} cannot use {claimed.label or claimed.name}: {fault}."
        return replace(find_device("cpu"), fallback=reason)
    if claimed.graphs:
        if fault := try_out(replace(device, graphs=True)):
            reasons.append(f"CUDA graphs are not used: {fault}.")
        device = replace(device, graphs=not fault)
    return replace(device, fallback=" ".join(reasons))


def _why_unseen() -> str:
    """Say why PyTorch finds no CUDA device, on a computer that has one."""
    if not torch.version.cuda:
        return "it is a build without CUDA, so install the trainer again for the GPU"
    try:
        torch.cuda.init()
    except RuntimeError as error:
        return first_line(error)
    return "it finds no CUDA device"


@functools.cache
def choose_device(name: str = "auto", work: str = "fast") -> Device:
    """Return the device for `work`, which is a preset's name or `REFINING`.

    A GPU has passed the trial, or `fallback` says why it is unused.
    """
    device = find_device(name)
    if work in ("paper", REFINING):
        device = replace(device, bfloat16=device.bfloat16 and work != "paper", graphs=False)
    if device.name != "cpu":
        doing = "Refining" if work == REFINING else "Training"
        return best_that_passes(device, functools.partial(find_fault, work=work), doing)
    if name == "auto" and (gpu := this_computer().gpu):
        return replace(device, fallback=f"This PyTorch cannot use the {gpu.name}: {_why_unseen()}.")
    return device


def _main() -> None:
    """Run the trial for a device, given as JSON, and its work. Print any fault, and exit with 1."""
    torch.backends.cudnn.benchmark = True  # As in training.
    try:
        error = step_error(Device(**json.loads(sys.argv[1])), sys.argv[2])
    except Exception as failure:  # A GPU can fail in any way.
        print(f"a trial step failed ({first_line(failure)})")
        sys.exit(1)
    if not error <= TOLERANCE:
        print(f"a trial step gave wrong gradients (off by {error:.0%})")
        sys.exit(1)


if __name__ == "__main__":
    _main()

"""Optimising one image until its VGG features have the photo's statistics."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from threading import Event

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from cooc_blender.core.base.arrays import Array, Size
from cooc_blender.core.base.errors import CoocError

from ..progress import Reporter
from .correlations import deep_correlation, difference, gram_matrix, roughness, wrapped_correlation
from .device import Device, explaining_memory_errors
from .layers import on_device
from .pretrained.vgg import STRIDE, Vgg

_SMOOTHED_CHANNELS = 16
_GAMUT_WEIGHT = 100
_COARSE_SIDE = 48
_HISTORY = 20
_NOISE = 0.1


# Eq. 12, with Gram matrices at weight 1. docs/method.md says how these compare with the paper's.
_CORRELATION_WEIGHT, _DIVERSITY_WEIGHT, _SMOOTHNESS_WEIGHT = 2, 1e-3, 0.3
_FAR_ENOUGH = 2
"""The diversity term stops pulling here. Left alone, it would grow without bound."""


class Objective:
    """Gram matrices are of all four poolings; correlation and diversity of the second."""

    def __init__(
        self,
        network: Vgg,
        photo: Tensor,
        shape: tuple[int, int],
        correlation: float,
        device: Device,
    ) -> None:
        self._network, self._device = network, device
        self._weight = correlation * _CORRELATION_WEIGHT
        with torch.no_grad(), device.autocast():
            conv1, pools = network(photo, wrap=False)
        self._grams = [gram_matrix(pool) for pool in pools]
        self._correlation = deep_correlation(pools[1], (shape[0] // 4, shape[1] // 4))
        self._features = pools[1][:, :, : shape[0] // 4, : shape[1] // 4].float()
        fine = conv1[:, :_SMOOTHED_CHANNELS].float()
        self._softness = fine.diff(dim=3).square().mean((2, 3), keepdim=True) + 1e-6
        self._roughness = roughness(fine, self._softness)

    def __call__(self, image: Tensor) -> Tensor:
        with self._device.autocast():
            conv1, pools = self._network(image, wrap=True)
        rows, columns = self._features.shape[2:]
        grams = zip(map(gram_matrix, pools), self._grams, strict=True)
        distance = difference(pools[1][:, :, :rows, :columns], self._features)
        rough = roughness(conv1[:, :_SMOOTHED_CHANNELS], self._softness)
        return (
            self._weight * difference(wrapped_correlation(pools[1]), self._correlation)
            + torch.stack([difference(*pair) for pair in grams]).mean()
            - _DIVERSITY_WEIGHT * distance.clamp(max=_FAR_ENOUGH)
            + _SMOOTHNESS_WEIGHT * (rough - self._roughness).relu().square()
            + _GAMUT_WEIGHT * (image - image.clamp(0, 1)).square().mean()
        )


class _StoppedError(Exception):
    pass


@dataclass
class Refinement:
    """One run, of `steps` tries at each size. If stopped, it gives the best image so far."""

    network: Vgg
    device: Device
    reporter: Reporter
    stop: Event
    steps: int
    correlation: float = 1.0
    _started: float = 0.0
    _taken: int = 0
    _progress: float = 0.0

    def make(self, photo: Array, start: Array | None, size: Size, seed: int) -> Array:
        """An sRGB image of `size` that tiles. From noise, the order is first found small."""
        with explaining_memory_errors("use a smaller size"):
            return self._make(photo, start, size, seed)

    def _make(self, photo: Array, start: Array | None, size: Size, seed: int) -> Array:
        on_device(self.network, self.device.name)
        source, (width, height) = self._tensor(photo), size
        # Optimising along the photo's own colour axes finds its hues as soon as its brightness.
        variances, axes = np.linalg.eigh(np.cov(photo.reshape(-1, 3).T))
        colors = source.new_tensor(axes * np.sqrt(np.maximum(variances, 1e-8)))
        if start is None:
            noise = torch.randn(1, 3, height, width, generator=torch.Generator().manual_seed(seed))
            image = source.mean((2, 3), keepdim=True) + _mix(colors, _NOISE * noise.to(source))
            halvings = max(0, int(math.log2(min(*size, *photo.shape[:2]) / _COARSE_SIDE)))
        else:
            image, halvings = self._tensor(start), 0
        shrinks = [2**level for level in range(halvings, -1, -1)]
        work = self.steps * sum(shrink**-2 for shrink in shrinks)
        for shrink in shrinks:
            if self.stop.is_set():
                break
            rows, columns = (round(side / shrink / STRIDE) * STRIDE for side in (height, width))
            seen = round(len(photo) * rows / height), round(photo.shape[1] * columns / width)
            objective = Objective(
                self.network, _resized(source, seen), (rows, columns), self.correlation, self.device
            )
            image = _resized(image, (rows, columns), wrap=True)
            image = self._descend(objective, image, colors, shrink**-2 / work)
        image = _resized(image, (height, width), wrap=True)
        return image[0].permute(1, 2, 0).clamp(0, 1).cpu().numpy()

    def _tensor(self, image: Array) -> Tensor:
        return torch.tensor(image[..., :3], device=self.device.name).permute(2, 0, 1)[None]

    def _descend(self, objective: Objective, start: Tensor, colors: Tensor, cost: float) -> Tensor:
        """The best image that L-BFGS tries. Each try is `cost` of the whole run."""
        if not self._taken:  # Measuring the photo says nothing of how long the steps will take.
            self._started = time.monotonic()
        change = torch.zeros(start.shape, device=start.device, requires_grad=True)
        best, least, last = start, float("inf"), self._taken + self.steps

        def evaluate() -> Tensor:
            nonlocal best, least
            if self.stop.is_set() or self._taken == last:
                raise _StoppedError
            change.grad = None
            image = start + _mix(colors, change)
            loss = objective(image) * change.numel()
            loss.backward()
            if loss.item() < least:
                best, least = image.detach(), loss.item()
            self._taken, self._progress = self._taken + 1, min(1, self._progress + cost)
            seconds_left = (time.monotonic() - self._started) * (1 / self._progress - 1)
            self.reporter.progress(self._progress, self._taken, seconds_left)
            return loss

        # Rounding can end a search early. The next one then starts afresh from the same place.
        with suppress(_StoppedError):
            while True:
                search = torch.optim.LBFGS(
                    [change],
                    max_iter=self.steps,
                    history_size=_HISTORY,
                    line_search_fn="strong_wolfe",
                )
                search.step(evaluate)
        if least == float("inf") and not self.stop.is_set():
            raise CoocError(
                "Refining gave no numbers: check the weights, or try the CPU.", "weights", "device"
            )
        return best


def _mix(colors: Tensor, amounts: Tensor) -> Tensor:
    return torch.einsum("cv,bvhw->bchw", colors, amounts)


def _resized(image: Tensor, shape: tuple[int, ...], wrap: bool = False) -> Tensor:
    """With `wrap`, an image that tiles still does."""
    if image.shape[2:] == shape:
        return image
    if not wrap:
        return functional.interpolate(image, shape, mode="bicubic", antialias=True)
    height, width = shape
    around = _resized(image.tile(3, 3), (3 * height, 3 * width))
    return around[:, :, height:-height, width:-width]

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
_LBFGS_HISTORY = 20
_INITIAL_NOISE = 0.1


# Eq. 12, with Gram matrices at weight 1. docs/method.md says how these compare with the paper's.
_CORRELATION_WEIGHT, _DIVERSITY_WEIGHT, _SMOOTHNESS_WEIGHT = 2, 1e-3, 0.3
_MAX_DIVERSITY = 2
"""The distance from the photo earns no reward past this. Otherwise it would grow without bound."""


class Objective:
    """The deep-correlation loss against `photo`, for an sRGB image (1, 3, *shape) that tiles.

    Gram matrices are matched at all four poolings, correlation and diversity at the second, and
    smoothness at the first convolution. Pixels outside 0..1 cost extra.
    """

    def __init__(
        self,
        network: Vgg,
        photo: Tensor,
        shape: tuple[int, int],
        correlation: float,
        device: Device,
    ) -> None:
        self._network, self._device = network, device
        self._correlation_weight = correlation * _CORRELATION_WEIGHT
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
            self._correlation_weight * difference(wrapped_correlation(pools[1]), self._correlation)
            + torch.stack([difference(*pair) for pair in grams]).mean()
            - _DIVERSITY_WEIGHT * distance.clamp(max=_MAX_DIVERSITY)
            + _SMOOTHNESS_WEIGHT * (rough - self._roughness).relu().square()
            + _GAMUT_WEIGHT * (image - image.clamp(0, 1)).square().mean()
        )


class _StoppedError(Exception):
    """Raised in the L-BFGS closure, which has no other way to end the search."""


@dataclass
class Refinement:
    """One run of refining, with `steps` evaluations of the loss at each resolution.

    If `stop` is set, it gives the best image so far.
    """

    network: Vgg
    device: Device
    reporter: Reporter
    stop: Event
    steps: int
    correlation: float = 1.0
    _started: float = 0.0
    _evaluations: int = 0
    _progress: float = 0.0

    @explaining_memory_errors("use a smaller size")
    def make(self, photo: Array, start: Array | None, size: Size, seed: int) -> Array:
        """Return a tiling sRGB image (height, width, 3) in 0..1, with the statistics of `photo`.

        It begins from the image `start` or, if that is None, from noise. From noise it works coarse
        to fine, so that the long-range order forms cheaply.
        """
        on_device(self.network, self.device.name)
        source, (width, height) = self._tensor(photo), size
        # Optimising along the photo's own colour axes finds its hues as soon as its brightness.
        variances, axes = np.linalg.eigh(np.cov(photo.reshape(-1, 3).T))
        color_axes = source.new_tensor(axes * np.sqrt(np.maximum(variances, 1e-8)))
        if start is None:
            noise = torch.randn(1, 3, height, width, generator=torch.Generator().manual_seed(seed))
            image = source.mean((2, 3), keepdim=True) + _to_rgb(
                color_axes, _INITIAL_NOISE * noise.to(source)
            )
            halvings = max(0, int(math.log2(min(*size, *photo.shape[:2]) / _COARSE_SIDE)))
        else:
            image, halvings = self._tensor(start), 0
        reductions = [2**level for level in range(halvings, -1, -1)]
        work = self.steps * sum(reduction**-2 for reduction in reductions)
        for reduction in reductions:
            if self.stop.is_set():
                break
            rows, columns = (round(side / reduction / STRIDE) * STRIDE for side in (height, width))
            photo_shape = round(len(photo) * rows / height), round(photo.shape[1] * columns / width)
            objective = Objective(
                self.network,
                resized(source, photo_shape),
                (rows, columns),
                self.correlation,
                self.device,
            )
            image = resized(image, (rows, columns), wrap=True)
            image = self._optimize(objective, image, color_axes, reduction**-2 / work)
        image = resized(image, (height, width), wrap=True)
        return image[0].permute(1, 2, 0).clamp(0, 1).cpu().numpy()

    def _tensor(self, image: Array) -> Tensor:
        return torch.tensor(image[..., :3], device=self.device.name).permute(2, 0, 1)[None]

    def _optimize(
        self, objective: Objective, start: Tensor, color_axes: Tensor, progress_per_step: float
    ) -> Tensor:
        """Run L-BFGS from `start`, and return the image with the lowest loss that it tried."""
        if not self._evaluations:  # Measuring the photo says nothing of the steps' speed.
            self._started = time.monotonic()
        change = torch.zeros(start.shape, device=start.device, requires_grad=True)
        best, best_loss, final_evaluation = start, float("inf"), self._evaluations + self.steps

        def evaluate() -> Tensor:
            nonlocal best, best_loss
            if self.stop.is_set() or self._evaluations == final_evaluation:
                raise _StoppedError
            change.grad = None
            image = start + _to_rgb(color_axes, change)
            loss = objective(image) * change.numel()
            loss.backward()
            if loss.item() < best_loss:
                best, best_loss = image.detach(), loss.item()
            self._evaluations = self._evaluations + 1
            self._progress = min(1, self._progress + progress_per_step)
            seconds_left = (time.monotonic() - self._started) * (1 / self._progress - 1)
            self.reporter.progress(self._progress, self._evaluations, seconds_left)
            return loss

        # Rounding can end a search early. The next one then starts afresh from the same place.
        with suppress(_StoppedError):
            while True:
                search = torch.optim.LBFGS(
                    [change],
                    max_iter=self.steps,
                    history_size=_LBFGS_HISTORY,
                    line_search_fn="strong_wolfe",
                )
                search.step(evaluate)
        if best_loss == float("inf") and not self.stop.is_set():
            raise CoocError(
                "Refining gave no numbers: check the weights, or try the CPU.", "weights", "device"
            )
        return best


def _to_rgb(color_axes: Tensor, amounts: Tensor) -> Tensor:
    """Convert `amounts` (batch, 3, h, w) along the photo's principal colour axes to RGB offsets."""
    return torch.einsum("cv,bvhw->bchw", color_axes, amounts)


def resized(image: Tensor, shape: tuple[int, ...], wrap: bool = False) -> Tensor:
    """Resize (1, 3, h, w) bicubically to `shape`. With `wrap`, an image that tiles still does."""
    if image.shape[2:] == shape:
        return image
    if not wrap:
        return functional.interpolate(image, shape, mode="bicubic", antialias=True)
    height, width = shape
    tiled = resized(image.tile(3, 3), (3 * height, 3 * width))
    return tiled[:, :, height:-height, width:-width]

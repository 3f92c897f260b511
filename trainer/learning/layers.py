"""Building blocks, and their conversion into the core's plain arrays."""

import math
from functools import cache
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.engines.neural.network import Conv

SLOPE = 0.2
"""The negative slope of the leaky ReLUs."""
_CHANNELS_FIRST_ONLY = ("mps",)
"""Before PyTorch 2.14, batch norm there gives wrong gradients for channels-last tensors."""

M = TypeVar("M", bound=nn.Module)


def laid_out(x: Tensor) -> Tensor:
    """Return `x` (batch, channels, h, w) as channels-last or, on MPS, as channels-first."""
    first = x.device.type in _CHANNELS_FIRST_ONLY
    return x.contiguous(memory_format=torch.contiguous_format if first else torch.channels_last)


def on_device(module: M, device_type: str) -> M:
    """Move `module` to a device, with its convolution weights in that device's memory format."""
    module.to(device_type)
    for weight in module.parameters():
        if weight.ndim == 4:
            weight.data = laid_out(weight.data)
    return module


def middle(x: Tensor, height: int, width: int) -> Tensor:
    """Return the centre crop of `x` (batch, channels, h, w), as a view."""
    top, left = (x.shape[2] - height) // 2, (x.shape[3] - width) // 2
    return x[:, :, top : top + height, left : left + width]


@cache
def _upsampling_matrix(
    length: int, wanted: int, device: torch.device, dtype: torch.dtype
) -> Tensor:
    """Return the middle `wanted` rows of the 2x linear upsampling matrix for `length` samples."""
    positions = (torch.arange(wanted, device=device) + length - wanted / 2 - 0.5) / 2
    distance = (positions[:, None] - torch.arange(length, device=device)).abs()
    return (1 - distance).clamp(min=0).to(dtype)


def double(x: Tensor, height: int, width: int) -> Tensor:
    """Upsample `x` (batch, channels, h, w) bilinearly by 2, and centre-crop to `height` x `width`.

    It uses matrix products, since on a CPU their backward pass is faster than `interpolate`'s.
    """
    batch, channels, rows, columns = x.shape
    across = _upsampling_matrix(columns, width, x.device, x.dtype).expand(batch * rows, -1, -1)
    wide = torch.bmm(across, x.permute(0, 2, 3, 1).reshape(batch * rows, columns, channels))
    down = _upsampling_matrix(rows, height, x.device, x.dtype).expand(batch, -1, -1)
    both = torch.bmm(down, wide.reshape(batch, rows, -1))
    return both.reshape(batch, height, width, channels).permute(0, 3, 1, 2)


class ScaledConv(nn.Module):
    """A convolution with an equalised learning rate, as in ProGAN and StyleGAN.

    Its weights start as N(0, 1), and are multiplied by `gain` / sqrt(fan-in) at each use.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        kernel: int,
        stride: int = 1,
        *,
        gain: float = math.sqrt(2),
        bias: bool = True,
    ) -> None:
        super().__init__()
        self.weight = nn.Parameter(laid_out(torch.randn(outputs, inputs, kernel, kernel)))
        self.bias = nn.Parameter(torch.zeros(outputs)) if bias else None
        self.scale = gain / math.sqrt(inputs * kernel * kernel)
        self.stride = stride

    def forward(self, x: Tensor) -> Tensor:
        """Convolve without padding at stride 1. Stride 2 pads by 1, to halve the size exactly."""
        return functional.conv2d(
            x, self.weight * self.scale, self.bias, self.stride, self.stride - 1
        )

    def weight_gradient(self, x: Tensor, output_gradient: Tensor) -> Tensor:
        """Return the weights' gradient for the input `x`, as autograd would compute it."""
        _, gradient, _ = torch.ops.aten.convolution_backward(
            output_gradient, x, self.weight.to(x.dtype), None, [self.stride] * 2,
            [self.stride - 1] * 2, [1, 1], False, [0, 0], 1, [False, True, False],
        )  # fmt: skip
        return laid_out(gradient.float() * self.scale)


def fold(
    conv: ScaledConv | nn.Conv2d, norm: nn.BatchNorm2d | None = None, slope: float = 1.0
) -> Conv:
    """Export a convolution as the core's NumPy `Conv`, by batch-norm folding.

    `norm` is the batch norm that follows it, if any, and its running statistics are used. `slope`
    is that of the leaky ReLU after both: 1 for none, and 0 for a plain ReLU.
    """
    weight = conv.weight.detach()
    bias = weight.new_zeros(len(weight)) if conv.bias is None else conv.bias.detach()
    if isinstance(conv, ScaledConv):
        weight = weight * conv.scale
    if norm is not None:
        assert norm.running_mean is not None
        assert norm.running_var is not None
        gain = norm.weight.detach() / (norm.running_var + norm.eps).sqrt()
        weight = weight * gain[:, None, None, None]
        bias = (bias - norm.running_mean) * gain + norm.bias.detach()
    arrays = weight.permute(2, 3, 1, 0).cpu().numpy(), bias.cpu().numpy()
    return Conv(np.array(arrays[0], order="C"), np.array(arrays[1]), slope)

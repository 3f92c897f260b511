"""The part of a GPU's trial that stands for refining. It needs no pretrained weights."""

import torch
from torch import Tensor

from .correlations import gram_matrix
from .device import Device
from .layers import on_device
from .pretrained.vgg import Vgg
from .refining import Objective, resized

_SHAPE = (64, 64)
_LARGE_FEATURES = (64, 181, 183)
"""They have more than 32,767 positions, and no round number of them."""


def refining_results(device: Device) -> list[Tensor]:
    """Return the gradient of a small image's loss, and a large one's Gram matrix and its gradient.

    The inputs are the same on every device.
    """
    torch.manual_seed(0)
    network = on_device(Vgg(), device.name)
    photo, coarse = torch.rand(1, 3, *_SHAPE).square(), torch.rand(1, 3, 32, 32)
    objective = Objective(network, photo.to(device.name), _SHAPE, 1, device)
    image = resized(coarse.to(device.name), _SHAPE, wrap=True).requires_grad_()
    (gradient,) = torch.autograd.grad(objective(image), image)

    # A kernel that reads past the features meets NaN, where fresh memory would hide the fault.
    memory = torch.randn(2, *_LARGE_FEATURES)
    memory[1] = torch.nan
    features = memory.to(device.name)[:1].requires_grad_()
    gram = gram_matrix(features)
    (gram_gradient,) = torch.autograd.grad(gram.square().sum(), features)
    return [one.detach().cpu() for one in (gradient, gram, gram_gradient)]

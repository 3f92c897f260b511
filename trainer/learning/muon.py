"""The Muon optimiser's update (orthogonalised momentum), for convolutions.

`torch.optim.Muon` takes only matrices, and scales its steps differently.
"""

import torch
from torch import Tensor

MOMENTUM = 0.5
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_ITERATIONS = 4


def orthogonalize(matrix: Tensor, dtype: torch.dtype) -> Tensor:
    """Return roughly the nearest matrix with equal singular values, scaled to an RMS of 1.

    It is found by Newton-Schulz iteration in `dtype`, and returned in float32. `matrix` may also be
    a stack (count, rows, columns).
    """
    tall = matrix.shape[-2] > matrix.shape[-1]
    add_product = torch.addmm if matrix.ndim == 2 else torch.baddbmm
    x = (matrix / _frobenius_norm(matrix)).to(dtype)
    x = x.mT if tall else x
    linear, cubic, quintic = _NEWTON_SCHULZ
    for _ in range(_ITERATIONS):
        gram = x @ x.mT
        x = add_product(x, add_product(gram, gram, gram, beta=cubic, alpha=quintic), x, beta=linear)
    x = (x.mT if tall else x).float()
    return x * (x.shape[-2:].numel() ** 0.5 / _frobenius_norm(x))


def _frobenius_norm(matrix: Tensor) -> Tensor:
    return torch.linalg.vector_norm(matrix, dim=(-2, -1), keepdim=True) + 1e-12


@torch.no_grad()
def muon_step(weight: Tensor, momentum: Tensor, rate: float, dtype: torch.dtype) -> None:
    """Move `weight` (outputs, inputs, h, w) against its orthogonalised Nesterov momentum.

    `weight` and `momentum` are updated in place, and the gradient is cleared.
    """
    assert weight.grad is not None
    momentum.lerp_(weight.grad, 1 - MOMENTUM)
    # In channels-last order the flattening is free.
    direction = weight.grad.lerp(momentum, MOMENTUM).permute(0, 2, 3, 1)
    update = orthogonalize(direction.flatten(1), dtype).reshape(direction.shape)
    weight.permute(0, 2, 3, 1).sub_(update, alpha=rate)
    weight.grad = None

"""The matrix product for sums that can be long, such as those over all pixels of an image."""

from functools import reduce

import torch
from torch import Tensor

_SHORT_SUMS_ONLY = ("mps",)
"""On an M1 or M2, a product that sums 32,767 terms or more can add in the memory that lies past its
operands (github.com/pytorch/pytorch/issues/195163)."""
_TERMS = 2**14


def long_product(left: Tensor, right: Tensor) -> Tensor:
    """Return `left` (..., m, k) @ `right` (..., k, n). On MPS the k terms are summed in parts.

    The gradients are sums of m and of n terms, so those two must be short.
    """
    if left.device.type not in _SHORT_SUMS_ONLY or left.shape[-1] <= _TERMS:
        return left @ right
    return reduce(torch.add, map(torch.matmul, left.split(_TERMS, -1), right.split(_TERMS, -2)))

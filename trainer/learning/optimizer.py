"""Muon for a network's wide convolutions, and Adam for the rest."""

from concurrent.futures import Executor
from typing import Any

import torch
from torch import Tensor, nn

from .device import Device
from .muon import MOMENTUM, muon_step, orthogonalize

_MIN_MUON_OUTPUTS = 24
_ADAM_RATE_RATIO = 0.4
"""Adam's learning rate, relative to Muon's."""


class MuonAdam:
    """The optimiser of one network. Set `rate`, Muon's learning rate, before each step."""

    def __init__(self, network: nn.Module, heads: nn.Module, device: Device) -> None:
        """`heads` stay with Adam: Muon would push all outputs alike, even into a checkerboard."""
        self.rate: float | Tensor = 0.0
        self._dtype = device.dtype
        self._momenta: dict[Tensor, Tensor] = {
            weight: torch.zeros_like(weight)
            for weight in network.parameters()
            if weight.ndim == 4
            and len(weight) >= _MIN_MUON_OUTPUTS
            and weight not in set(heads.parameters())
        }
        self._adam_weights = [
            weight for weight in network.parameters() if weight not in self._momenta
        ]
        self._adam = torch.optim.Adam(
            self._adam_weights,
            betas=(0.5, 0.99),
            fused=device.name in ("cpu", "cuda", "mps"),
            capturable=device.graphs and device.name == "cuda",
        )

    def step_weight(self, weight: Tensor) -> None:
        """Update one of Muon's weights from its gradient, and clear the gradient."""
        muon_step(weight, self._momenta[weight], float(self.rate), self._dtype)

    def step(self, helper: Executor | None = None) -> None:
        """Update every weight that has a gradient, and clear it. `helper` takes the largest."""
        pending = sorted((w for w in self._momenta if w.grad is not None), key=Tensor.numel)
        helper_task = helper.submit(self.step_weight, pending.pop()) if helper else None
        for weight in pending:
            self.step_weight(weight)
        self._step_adam()
        if helper_task:
            helper_task.result()

    def _step_adam(self) -> None:
        self._adam.param_groups[0]["lr"] = self.rate * _ADAM_RATE_RATIO
        self._adam.step()
        self._adam.zero_grad()

    def mean_gradients(self) -> list[Tensor]:
        """Return each weight's moving average of gradients: Muon's momenta, then Adam's."""
        return [
            *self._momenta.values(),
            *(self._adam.state[one]["exp_avg"] for one in self._adam_weights),
        ]

    def state_dict(self) -> dict[str, Any]:
        return {"adam": self._adam.state_dict(), "momenta": list(self._momenta.values())}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Load a state that may be from another device, keeping our settings and memory formats."""
        self._adam.load_state_dict(self._adam.state_dict() | {"state": state["adam"]["state"]})
        for weight, moments in self._adam.state.items():
            for name in ("exp_avg", "exp_avg_sq"):
                moments[name] = torch.empty_like(weight).copy_(moments[name])
        for mine, saved in zip(self._momenta.values(), state["momenta"], strict=True):
            mine.copy_(saved)


class StackedMuonAdam(MuonAdam):
    """Takes the same steps as `MuonAdam` in far fewer operations, for a GPU.

    All of Muon's matrices lie in one stack and are orthogonalised together. They are padded with
    zeros, which orthogonalising leaves zero.
    """

    def __init__(self, network: nn.Module, heads: nn.Module, device: Device) -> None:
        super().__init__(network, heads, device)
        self._weights = list(self._momenta)
        shapes = [sorted((len(weight), weight[0].numel())) for weight in self._weights]
        shape = len(shapes), *map(max, zip(*shapes, strict=True))
        self._gradient_stack, self._momentum_stack, self._update_stack = (
            torch.zeros(shape, device=device.name) for _ in range(3)
        )
        self._gradients, self._updates = map(
            self._views, (self._gradient_stack, self._update_stack)
        )
        self._momenta = dict(zip(self._weights, self._views(self._momentum_stack), strict=True))
        # `orthogonalize` counts the padding in its RMS, which these scales make up for.
        filled = [rows * columns / (shape[1] * shape[2]) for rows, columns in shapes]
        self._scales = torch.tensor(filled, device=device.name).sqrt()[:, None, None]

    def _views(self, stack: Tensor) -> list[Tensor]:
        """Return views of `stack` in the shape of each weight. Tall ones are stored transposed."""
        views = []
        for matrix, weight in zip(stack, self._weights, strict=True):
            rows, columns = len(weight), weight[0].numel()
            own = (matrix.T if rows > columns else matrix)[:rows, :columns]
            views.append(own.unflatten(1, weight.shape[1:]))
        return views

    @torch.no_grad()
    def step(self, helper: Executor | None = None) -> None:
        for weight, gradient in zip(self._weights, self._gradients, strict=True):
            assert weight.grad is not None
            gradient.copy_(weight.grad)
            weight.grad = None
        self._momentum_stack.lerp_(self._gradient_stack, 1 - MOMENTUM)
        directions = self._gradient_stack.lerp(self._momentum_stack, MOMENTUM)
        updates = orthogonalize(directions, self._dtype)
        torch.mul(updates, self._scales * self.rate, out=self._update_stack)
        torch._foreach_sub_(self._weights, self._updates)
        self._step_adam()

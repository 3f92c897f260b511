"""Muon for a network's wide convolutions, and Adam for the rest."""

from concurrent.futures import Executor
from typing import Any

import torch
from torch import Tensor, nn

from .muon import muon_step

_FEWEST_OUTPUTS = 24
_ADAM_SHARE = 0.4
"""Adam's learning rate, as a share of Muon's."""


class MuonAdam:
    def __init__(self, network: nn.Module, heads: nn.Module, dtype: torch.dtype) -> None:
        """`heads` stay with Adam: Muon would push all outputs alike, even into a checkerboard."""
        self.rate = 0.0
        self._dtype = dtype
        self._momenta: dict[Tensor, Tensor] = {
            weight: torch.zeros_like(weight)
            for weight in network.parameters()
            if weight.ndim == 4
            and len(weight) >= _FEWEST_OUTPUTS
            and weight not in set(heads.parameters())
        }
        rest = [weight for weight in network.parameters() if weight not in self._momenta]
        fused = rest[0].device.type in ("cpu", "cuda")
        self._adam = torch.optim.Adam(rest, betas=(0.5, 0.99), fused=fused)

    def step_weight(self, weight: Tensor) -> None:
        muon_step(weight, self._momenta[weight], self.rate, self._dtype)

    def step(self, helper: Executor | None = None) -> None:
        """Update all that has a gradient, and clear it. The helper takes the largest weight."""
        waiting = sorted((w for w in self._momenta if w.grad is not None), key=Tensor.numel)
        helped = helper.submit(self.step_weight, waiting.pop()) if helper else None
        for weight in waiting:
            self.step_weight(weight)
        self._adam.param_groups[0]["lr"] = self.rate * _ADAM_SHARE
        self._adam.step()
        self._adam.zero_grad()
        if helped:
            helped.result()

    def state_dict(self) -> dict[str, Any]:
        return {"adam": self._adam.state_dict(), "momenta": list(self._momenta.values())}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._adam.load_state_dict(state["adam"])
        for mine, saved in zip(self._momenta.values(), state["momenta"], strict=True):
            mine.copy_(saved)

"""Choosing where to train, and in what precision."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import torch

from cooc_blender.core.errors import CoocError, suggest

DEVICES = ("auto", "cpu", "cuda", "mps")


@dataclass(frozen=True)
class Device:
    name: str
    bfloat16: bool

    @property
    def dtype(self) -> torch.dtype:
        return torch.bfloat16 if self.bfloat16 else torch.float32

    def autocast(self) -> AbstractContextManager[object]:
        return torch.autocast(self.name, torch.bfloat16) if self.bfloat16 else nullcontext()

    def __str__(self) -> str:
        return f"{self.name.upper()} in {'bfloat16' if self.bfloat16 else 'float32'}"


def choose_device(name: str = "auto") -> Device:
    """bfloat16 is used only where the hardware has it: emulated, it is slower than float32."""
    if name not in DEVICES:
        raise CoocError(f"There is no device called '{name}'. {suggest(name, DEVICES)}")
    present = {"cuda": torch.cuda.is_available(), "mps": torch.mps.is_available(), "cpu": True}
    if name == "auto":
        name = next(kind for kind, there in present.items() if there)
    if not present[name]:
        raise CoocError(
            f"PyTorch finds no {name.upper()} device: use --device cpu, "
            "or install a PyTorch build that supports your GPU."
        )
    if name == "cuda":
        torch.backends.cudnn.benchmark = True
        return Device(name, torch.cuda.is_bf16_supported(including_emulation=False))
    features = torch.cpu.get_capabilities() if name == "cpu" else {}
    return Device(name, bool(features.get("avx512_bf16") or features.get("amx_bf16")))

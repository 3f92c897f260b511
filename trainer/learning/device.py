"""Where to train, and in what precision."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field

import torch

from cooc_blender.core.base.errors import CoocError, suggest
from cooc_blender.core.jobs.training import DEVICES

_OUT_OF_MEMORY = re.compile(
    "out of memory|allocate memory|not enough memory|alloc_failed|bad.alloc"
)
_ON_GPU = re.compile(r"\b(cuda|cublas|cudnn|mps)")


@dataclass(frozen=True)
class Device:
    """A torch device ("cpu", "cuda" or "mps"), with the precision and speed-ups to use on it."""

    name: str
    bfloat16: bool
    graphs: bool = False
    """Whether training steps are replayed as CUDA graphs."""
    label: str = field(default="", compare=False)
    """The product's name, if it is known."""
    fallback: str = field(default="", compare=False)
    """Whole sentences on why a faster device or mode is not used, or empty if none is left out."""

    @property
    def dtype(self) -> torch.dtype:
        return torch.bfloat16 if self.bfloat16 else torch.float32

    def autocast(self) -> AbstractContextManager[object]:
        """Return a context for mixed precision in bfloat16, or one that does nothing in float32."""
        if not self.bfloat16:
            return nullcontext()
        return torch.autocast(self.name, torch.bfloat16, cache_enabled=not self.graphs)

    def __str__(self) -> str:
        precision = "bfloat16" if self.bfloat16 else "float32"
        return (
            f"{self.label or self.name.upper()} in {precision}{' with CUDA graphs' * self.graphs}"
        )


def find_device(name: str = "auto") -> Device:
    """Return the device that PyTorch reports, with all that it claims to support, untested.

    bfloat16 is used only where the hardware has it: emulated, it is slower than float32.
    """
    if name not in DEVICES:
        raise CoocError(f"There is no device called '{name}'. {suggest(name, DEVICES)}")
    present = {"cuda": torch.cuda.is_available, "mps": torch.mps.is_available, "cpu": lambda: True}
    if name == "auto":
        name = next(kind for kind, is_there in present.items() if is_there())
    if not present[name]():
        raise CoocError(
            f"PyTorch finds no {name.upper()} device: choose the CPU, "
            "or install a PyTorch build that supports your GPU.",
            "device",
        )
    if name == "cuda":
        torch.backends.cudnn.benchmark = True
        try:
            bfloat16 = torch.cuda.is_bf16_supported(including_emulation=False)
            return Device(name, bfloat16, graphs=True, label=torch.cuda.get_device_name())
        except RuntimeError:  # The trial will fail in the same way, and say why.
            return Device(name, bfloat16=False)
    if name == "mps":
        return Device(name, bfloat16=False, label="the Apple GPU")
    features = torch.cpu.get_capabilities()
    return Device(name, bool(features.get("avx512_bf16") or features.get("amx_bf16")))


def first_line(error: BaseException) -> str:
    """Return what an error says, without the advice on debugging that PyTorch appends."""
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


@contextmanager
def explaining_memory_errors(remedy: str) -> Iterator[None]:
    """Turn running out of memory into a `CoocError` that suggests `remedy`.

    Only CUDA has an exception type for it, so the others are recognised by their text.
    """
    try:
        yield
    except RuntimeError as error:
        text, typed = str(error).lower(), isinstance(error, torch.OutOfMemoryError)
        if typed or _OUT_OF_MEMORY.search(text):
            on_gpu = (typed or _ON_GPU.search(text)) and "cpuallocator" not in text
            what = "GPU" if on_gpu else "computer"
            raise CoocError(f"The {what} is out of memory: {remedy}.") from error
        raise

"""Which build of PyTorch a computer needs. PyTorch's RELEASE.md lists what each build supports."""

from dataclasses import dataclass

from . import InstallError
from .computer import Computer, NvidiaGpu

TORCH = "2.13.0"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
"""The versions of Python that both Cooc and that PyTorch run on. The tests use the first."""

_INDEX = "https://download.pytorch.org/whl"
_UV_PLATFORMS = {
    "macos-arm64": "macos-aarch64-none",
    "windows-x64": "windows-x86_64-none",
    "linux-x64": "linux-x86_64-gnu",
    "linux-arm64": "linux-aarch64-gnu",
}
"""The platforms that the trainer runs on, by Blender's names and by uv's."""
_OLDEST_MACOS, _OLDEST_GLIBC = (14,), (2, 28)
_MAXWELL, _TURING, _AMPERE, _BLACKWELL = (5, 0), (7, 5), (8, 0), (10, 0)
_GIGABYTES = {
    ("macos", ""): (0.2, 1.0),
    ("windows", "cpu"): (0.3, 1.2),
    ("windows", "cu126"): (2.8, 5.5),
    ("windows", "cu130"): (2.1, 4.0),
    ("linux", "cpu"): (0.3, 1.3),
    ("linux", "cu126"): (4.0, 7.5),
    ("linux", "cu130"): (2.9, 6.0),
}
"""Roughly what the trainer downloads, and what it takes on the disk."""
_ELSEWHERE = "Open Photo (Instant) works here, and so do models trained on another computer."


@dataclass(frozen=True)
class TorchBuild:
    variant: str
    """PyTorch's name for it: "cpu", "cu126" or "cu130". The one build for macOS has none."""
    purpose: str
    """A sentence that says what it will train on, and why if that is not the best there is."""
    download_gigabytes: float
    disk_gigabytes: float
    python: str
    """The Python to ask uv for. Unless told the architecture, it may take an emulated one."""

    @property
    def requirement(self) -> str:
        """It names the variant, so no index can hand over a CPU build in place of a CUDA one."""
        return f"torch=={TORCH}+{self.variant}" if self.variant else f"torch=={TORCH}"

    @property
    def index(self) -> str:
        """PyTorch's own index for this build. That for the CPU also has the build for macOS."""
        return f"{_INDEX}/{self.variant or 'cpu'}"

    @property
    def sources(self) -> list[list[str]]:
        """Arguments for `pip install`, to try in turn. A studio's mirror may have the build."""
        fallback = [[self.requirement, "--index-url", self.index]] if self.variant else []
        return [[self.requirement], *fallback]


def choose_build(computer: Computer) -> TorchBuild:
    """The build that trains fastest on `computer`. Raises `InstallError` if there is none."""
    _check_supported(computer)
    system, _, processor = computer.platform.partition("-")
    if system == "macos":
        variant, purpose = "", "It will train on this Mac's GPU."
    else:
        variant, purpose = _for_gpu(computer.gpu, processor)
    python = f"cpython-{PYTHONS[0]}-{_UV_PLATFORMS[computer.platform]}"
    return TorchBuild(variant, purpose, *_GIGABYTES[system, variant], python)


def _check_supported(computer: Computer) -> None:
    name, release = computer.platform, computer.release
    if name == "macos-x64":
        problem = "no longer runs on Intel Macs (on Apple silicon, use programs built for that)"
    elif name not in _UV_PLATFORMS:
        problem = f"and its other libraries are not all made for {name}"
    elif name == "macos-arm64" and () < release < _OLDEST_MACOS:
        problem = "needs macOS 14 or later"
    elif name.startswith("linux") and () < release < _OLDEST_GLIBC:
        problem = "needs a Linux with glibc 2.28 or later"
    else:
        return
    raise InstallError(f"The trainer cannot be installed: PyTorch {problem}. {_ELSEWHERE}")


def _for_gpu(gpu: NvidiaGpu | None, processor: str) -> tuple[str, str]:
    if gpu is None:
        return "cpu", "It will train on the processor, since no NVIDIA card was found."
    if gpu.capability < (_AMPERE if processor == "arm64" else _MAXWELL):
        return "cpu", f"It will train on the processor, since the {gpu.name} is too old."
    if gpu.capability >= _TURING and gpu.cuda >= (13, 0):
        return "cu130", f"It will train on the {gpu.name}."
    if gpu.capability < _BLACKWELL and gpu.cuda >= (12, 0):
        return "cu126", f"It will train on the {gpu.name}."
    return "cpu", f"It will train on the processor. To use the {gpu.name}, update its driver first."

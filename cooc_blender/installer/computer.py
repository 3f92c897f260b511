"""The facts about this computer that decide what can be installed on it."""

import ctypes
import platform
import re
import sys
from dataclasses import dataclass
from typing import NamedTuple

Version = tuple[int, ...]

_SYSTEMS = {"win32": "windows", "darwin": "macos"}
_PROCESSORS = {"amd64": "x64", "x86_64": "x64", "aarch64": "arm64"}
# The numbers of two attributes in CUDA's driver API.
_CAPABILITY_MAJOR, _CAPABILITY_MINOR = 75, 76


class NvidiaGpu(NamedTuple):
    name: str
    capability: Version
    """Its compute capability, such as (6, 1) for a GTX 1080."""
    cuda: Version
    """The newest CUDA that its driver runs."""


@dataclass(frozen=True)
class Computer:
    platform: str
    """As Blender's manifest names it, such as "windows-x64"."""
    release: Version = ()
    """The version of macOS, or on Linux of glibc. It is empty if unknown."""
    gpu: NvidiaGpu | None = None


def this_platform() -> str:
    processor = platform.machine().lower()
    return f"{_SYSTEMS.get(sys.platform, sys.platform)}-{_PROCESSORS.get(processor, processor)}"


def this_computer() -> Computer:
    release = platform.mac_ver()[0] if sys.platform == "darwin" else platform.libc_ver()[1]
    numbers = tuple(int(number) for number in re.findall(r"\d+", release))
    try:
        gpu = find_gpu(ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"))
    except OSError:
        gpu = None
    return Computer(this_platform(), numbers, gpu)


def find_gpu(driver: ctypes.CDLL) -> NvidiaGpu | None:
    """The card that PyTorch will train on, which is the driver's first, or None if there is none.

    The driver's library is asked, since a Flatpak has that but no `nvidia-smi`.
    """
    device, version, major, minor = (ctypes.c_int() for _ in range(4))
    name = ctypes.create_string_buffer(128)
    failed = (
        driver.cuInit(0)
        or driver.cuDeviceGet(ctypes.pointer(device), 0)
        or driver.cuDriverGetVersion(ctypes.pointer(version))
        or driver.cuDeviceGetName(name, len(name), device)
        or driver.cuDeviceGetAttribute(ctypes.pointer(major), _CAPABILITY_MAJOR, device)
        or driver.cuDeviceGetAttribute(ctypes.pointer(minor), _CAPABILITY_MINOR, device)
    )
    if failed:
        return None
    cuda = version.value // 1000, version.value % 1000 // 10
    return NvidiaGpu(name.value.decode(errors="replace"), (major.value, minor.value), cuda)

"""`cooc doctor`."""

import platform
from importlib.metadata import version

from cooc_blender.core.base.blas import backend
from cooc_blender.core.base.parallel import thread_count
from cooc_blender.installer.computer import this_computer

from ..about import cooc_version
from . import options


def doctor(device: options.Device = "auto") -> None:
    """Check that training works, and print what a bug report needs."""
    import torch  # noqa: PLC0415

    from ..learning.speed import steps_per_second  # noqa: PLC0415
    from ..learning.trial import choose_device  # noqa: PLC0415

    def show(title: str, text: str) -> None:
        print(f"{title:<10}{text}", flush=True)

    show("System", f"{platform.platform()}, Python {platform.python_version()}")
    show("NumPy", f"{version('numpy')}, multiplying with {backend().name}")
    built_for = f"CUDA {torch.version.cuda}" if torch.version.cuda else "no CUDA"
    show("PyTorch", f"{torch.__version__}, with {built_for}")
    show("CPU", f"{thread_count()} threads, {torch.backends.cpu.get_cpu_capability()}")
    if gpu := this_computer().gpu:
        capability, cuda = (".".join(map(str, one)) for one in (gpu.capability, gpu.cuda))
        show("GPU", f"{gpu.name}, compute capability {capability}, driver for CUDA {cuda}")
    else:
        show(
            "GPU", "Apple's, through MPS" if torch.mps.is_available() else "none that Cooc can use"
        )
    chosen = choose_device(device)
    passed = "not needed on a CPU" if chosen.name == "cpu" else "a step equals the CPU's"
    show("Trial", chosen.fallback or passed)
    rate, batch = steps_per_second(chosen)
    show("Speed", f"{rate:.1f} steps a second of the fast preset, with {batch} crops each")
    # The add-on shows this last line.
    print(f"Cooc {cooc_version()} with PyTorch {version('torch')} trains on {chosen}.")

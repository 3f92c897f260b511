"""Reading a pretrained network's file, and downloading the default one."""

import errno
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path

import torch
from huggingface_hub import constants, hf_hub_download, try_to_load_from_cache
from safetensors.torch import load_file

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import cannot_read, cannot_write
from cooc_blender.core.formats.faults import is_system_fault
from cooc_blender.core.jobs.presets import REFINE_NETWORK

from ..device import explaining_memory_errors, first_line
from .vgg import Vgg

REPOSITORY, FILE = "timm/vgg16.tv_in1k", "model.safetensors"
_MANUAL_DOWNLOAD = (
    f"get {FILE} from huggingface.co/{REPOSITORY} another way, and give it as the weights"
)


def load_network(path: Path) -> Vgg:
    """Load VGG from a PyTorch or safetensors file, without running any code in the file."""
    try:
        with path.open("rb") as file:
            is_safetensors = file.read(9)[8:] == b"{"
        with explaining_memory_errors("close other programs"):
            if is_safetensors:
                return Vgg(load_file(path))
            return Vgg(torch.load(path, map_location="cpu", weights_only=True))
    except (CoocError, MemoryError):
        raise
    except Exception as error:  # A foreign file can fail in any way.
        if isinstance(error, OSError) and is_system_fault(error):
            raise cannot_read(path, error, "weights") from error
        raise CoocError(
            f"{path} is damaged, or does not hold the weights of VGG-16 or VGG-19 (without batch "
            "norm): leave it out to use the default, or delete it if it is the default.",
            "weights",
        ) from error


def downloaded_weights() -> Path | None:
    """Return the default network's cached file, or None. A VGG-19 in PyTorch's cache will do."""
    if (vgg19 := Path(torch.hub.get_dir(), "checkpoints", "vgg19-dcbb9e9d.pth")).exists():
        return vgg19
    cached = try_to_load_from_cache(REPOSITORY, FILE)
    return Path(cached) if isinstance(cached, str) else None


def download_weights(say: Callable[[str], None], stop: threading.Event) -> Path:
    """Fetch the default network into Hugging Face's cache.

    The download cannot be interrupted, so it runs on a thread that the process need not wait for.
    """
    say(f"Downloading {REFINE_NETWORK}, once.")
    fetched: Future[str] = Future()

    def fetch() -> None:
        try:
            fetched.set_result(hf_hub_download(REPOSITORY, FILE))
        except Exception as error:
            fetched.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    while not wait([fetched], timeout=0.1).done:
        if stop.is_set():
            raise CoocError("Stopped while downloading the network: start again to refine.")
    if error := fetched.exception():
        raise _download_failed(error) from error
    return Path(fetched.result())


def _download_failed(error: BaseException) -> CoocError:
    """Name the first cause, such as a certificate. The hub's own message blames the connection."""
    while error.__cause__:
        error = error.__cause__
    if isinstance(error, OSError) and (error.filename or error.errno == errno.ENOSPC):
        return cannot_write(Path(error.filename or constants.HF_HUB_CACHE), error)
    reason = first_line(error).partition(". ")[0]
    return CoocError(f"The download failed ({reason}): {_MANUAL_DOWNLOAD}.", "weights")


def not_downloaded() -> CoocError:
    """Return the error to raise when the network is missing and may not be downloaded."""
    return CoocError(
        f"Refining needs {REFINE_NETWORK}: allow the download, or {_MANUAL_DOWNLOAD}.", "weights"
    )

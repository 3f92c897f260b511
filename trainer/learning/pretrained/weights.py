"""Reading a pretrained network's file, and downloading the default one."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path

import torch
from huggingface_hub import hf_hub_download, try_to_load_from_cache
from safetensors.torch import load

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.jobs.presets import REFINE_NETWORK

from .features import FeatureNetwork
from .resnet import ResNet
from .vgg import Vgg

REPOSITORY, FILE = "timm/resnet18.a1_in1k", "model.safetensors"
_BY_HAND = (
    f"get {FILE} from huggingface.co/{REPOSITORY} another way, and give it with --weights or in "
    "the add-on's preferences"
)


def load_network(path: Path) -> FeatureNetwork:
    """The network in a PyTorch or safetensors file. Nothing in the file is run."""
    try:
        with path.open("rb") as file:
            is_safetensors = file.read(9)[8:] == b"{"
        if is_safetensors:
            weights = load(path.read_bytes())
        else:
            weights = torch.load(path, map_location="cpu", weights_only=True)
        network = ResNet(weights) if "conv1.weight" in weights else Vgg(weights)
        if not all(weight.isfinite().all() for weight in network.parameters()):
            raise ValueError("a weight is not a number")
    except OSError as error:
        raise CoocError(f"Cannot read {path}: {error.strerror}. Check --weights.") from error
    except Exception as error:  # A foreign file can fail in any way.
        raise CoocError(
            f"{path} does not hold the weights of ResNet-18, or of torchvision's VGG-16 or VGG-19 "
            "(without batch norm): leave it out, to use the default."
        ) from error
    return network.requires_grad_(False)


def downloaded_weights() -> Path | None:
    """The default network's file, if Hugging Face's cache has it."""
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
        reason = str(error).partition("\n")[0].partition(". ")[0]
        raise CoocError(f"Cannot download the network ({reason}): {_BY_HAND}.") from error
    return Path(fetched.result())


def not_downloaded() -> CoocError:
    return CoocError(f"Refining needs {REFINE_NETWORK}: allow the download, or {_BY_HAND}.")

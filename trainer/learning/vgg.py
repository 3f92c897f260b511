"""VGG's first four blocks, with average pooling, for `cooc refine`. No training uses them."""

import hashlib
import urllib.request
from collections.abc import Mapping
from http.client import HTTPException
from pathlib import Path
from threading import Event
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.errors import CoocError
from cooc_blender.core.files import atomic_write
from cooc_blender.core.photos import Say

from .layers import channels_last

URL = "https://download.pytorch.org/models/vgg19-dcbb9e9d.pth"
STRIDE = 16

_PATIENCE_SECONDS = 30
_WIDTHS = (64, 128, 256, 512)
_BLOCKS = {13: (2, 2, 3, 3), 16: (2, 2, 4, 4)}
"""The convolutions in each block, by the number in the whole of VGG-16 and VGG-19."""
_MEAN, _DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class Features(NamedTuple):
    conv1: Tensor
    pools: list[Tensor]


class Vgg(nn.Module):
    mean: Tensor
    deviation: Tensor

    def __init__(self, weights: Mapping[str, Tensor]) -> None:
        """`weights` is a torchvision state dict. Any other raises a `LookupError` or the like."""
        super().__init__()
        count = sum(key.startswith("features.") and key.endswith(".weight") for key in weights)
        self.blocks: list[list[nn.Conv2d]] = []
        index, inputs = 0, 3
        for depth, width in zip(_BLOCKS[count], _WIDTHS, strict=True):
            self.blocks.append([])
            for _ in range(depth):
                conv = nn.Conv2d(inputs, width, 3)
                conv.load_state_dict(
                    {key: weights[f"features.{index}.{key}"] for key in ("weight", "bias")}
                )
                self.blocks[-1].append(conv)
                index, inputs = index + 2, width
            index += 1
        self.convs = nn.ModuleList(conv for block in self.blocks for conv in block)
        for name, values in (("mean", _MEAN), ("deviation", _DEVIATION)):
            self.register_buffer(name, torch.tensor(values)[:, None, None])
        self.requires_grad_(False)
        for weight in self.parameters():
            if not weight.isfinite().all():
                raise ValueError("a weight is not a number")
            weight.data = channels_last(weight.data) if weight.ndim == 4 else weight.data

    def forward(self, image: Tensor, wrap: bool) -> Features:
        """The features of sRGB `image` (1, 3, h, w), whose edges either wrap or are mirrored."""
        x = channels_last((image - self.mean) / self.deviation)
        firsts, pools = [], []
        for block in self.blocks:
            # One wide border for a whole block costs less than a copy before each convolution.
            x = _border(x, len(block), wrap)
            for conv in block:
                x = conv(x)
                if conv is self.convs[0]:
                    firsts.append(x)
                x = functional.relu(x, inplace=conv is not self.convs[0])
            x = functional.avg_pool2d(x, 2)
            pools.append(x)
        return Features(firsts[0], pools)


def _border(x: Tensor, width: int, wrap: bool) -> Tensor:
    return channels_last(functional.pad(x, (width,) * 4, "circular" if wrap else "reflect"))


def load_vgg(path: Path | None, say: Say, stop: Event) -> Vgg:
    """The network in a file, or else VGG-19, which is downloaded once."""
    path = path or _download(say, stop)
    try:
        return Vgg(torch.load(path, map_location="cpu", weights_only=True))
    except OSError as error:
        raise CoocError(f"Cannot read {path}: {error.strerror}. Check --weights.") from error
    except Exception as error:  # A foreign pickle can fail in any way.
        raise CoocError(
            f"{path} does not hold the weights of torchvision's VGG-16 or VGG-19 (without batch "
            f"norm): download {URL}."
        ) from error


def _download(say: Say, stop: Event) -> Path:
    """Into PyTorch's cache. Its own downloader cannot be stopped, and would outlive Blender."""
    path = Path(torch.hub.get_dir(), "checkpoints", URL.rpartition("/")[2])
    if path.exists():
        return path
    say(f"Downloading VGG-19 (550 MB, once) to {path}.")
    with atomic_write(path) as file:
        try:
            digest = hashlib.sha256()
            with urllib.request.urlopen(URL, timeout=_PATIENCE_SECONDS) as response:
                while piece := response.read(2**16):
                    if stop.is_set():
                        raise CoocError("Stopped while downloading VGG-19: start again to refine.")
                    digest.update(piece)
                    file.write(piece)
            if not digest.hexdigest().startswith(path.stem.rpartition("-")[2]):
                raise HTTPException("it arrived damaged")
        except (OSError, HTTPException) as error:
            raise CoocError(
                f"Cannot download VGG-19 ({error}): get {URL} another way, and give it with "
                "--weights or in the add-on's preferences."
            ) from error
    return path

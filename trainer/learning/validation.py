"""How a run measures itself on crops that it has never trained on, with no pretrained network."""

import torch
from torch import Tensor
from torch.nn import functional

from cooc_blender.core.base.arrays import Box

from .dataset import Batch, Crops
from .grain import laplacian_pyramid
from .small_gan import SmallGan

_SAMPLES = 16
_PATCH, _DIRECTIONS, _LEVELS = 5, 48, 3


def _sliced_wasserstein(fake: Tensor, real: Tensor) -> Tensor:
    """The distance between two batches' sets of small patches, relative to the real ones' size."""
    filters = torch.randn(_DIRECTIONS, fake.shape[1], _PATCH, _PATCH).to(fake.device)
    got, wanted = (
        functional.conv2d(one, filters, stride=2).transpose(0, 1).flatten(1).sort().values
        for one in (fake, real)
    )
    return (got - wanted).abs().mean() / (wanted.abs().mean() + 1e-3)


def _batch(crops: Crops, held_out: tuple[Box, ...]) -> Batch:
    """The held-out crops several times over, or other crops if the photo was too small for any."""
    if not held_out:
        return crops.draw(_SAMPLES)
    index = torch.arange(_SAMPLES, device=crops.pixels.device)
    corners = torch.tensor([(box.y, box.x) for box in held_out], device=index.device)
    return crops.at(corners[index % len(corners)], index // len(corners))


@torch.no_grad()
def validation_errors(gan: SmallGan, held_out: tuple[Box, ...]) -> tuple[float, float]:
    """Return the errors of the layout and of the texture. The noise is the same every time.

    This reseeds torch, which the next training step does again.
    """
    torch.manual_seed(0)
    batch = _batch(gan.crops, held_out)
    fake = gan.average(batch.condition, batch.phases, guide=batch.guide)
    levels = (laplacian_pyramid(gan.weigh_maps(one), _LEVELS) for one in (fake, batch.real))
    texture = torch.stack([_sliced_wasserstein(*pair) for pair in zip(*levels, strict=True)])
    return gan.cooccurrence_loss(fake, batch.real).item(), texture.mean().item()

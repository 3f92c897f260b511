"""What training adds for photo detail: foreign guides, and losses against the guide's own crop."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.engines.neural.guide_window import gain_bands

from .dataset import GUIDE_MARGIN, Crops
from .grain import OctaveLoss
from .layers import laid_out

_FOREIGN_SHARE = 0.15
_PIXEL_WEIGHT, _MEAN_WEIGHT, _FEATURE_WEIGHT = 8, 4, 0.7
_OCTAVE_WEIGHT, _OWN_OCTAVE_SHARE = 4, 0.3
_START_SHARE = 0.7


def starting_gains(crops: Crops) -> Tensor:
    """The gains of the fine bands before any learning: most of each one's regression."""
    rows, columns = (slice(GUIDE_MARGIN, GUIDE_MARGIN + side, 3) for side in crops.pixels.shape[:2])
    values = crops.pixels[::3, ::3]
    fine = crops.bands[rows, columns][..., gain_bands(values.shape[2])]
    values = torch.cat([values, values[..., :3]], 2)
    return _START_SHARE * (values * fine).mean((0, 1)) / (fine.square().mean((0, 1)) + 1e-6)


def guide_features(guide: Tensor) -> Tensor:
    """The generator's inputs at stride 2: the coarse bands, and 2 x 2 pixels of fine colour."""
    bands = guide.shape[1] // 2
    coarse = functional.avg_pool2d(guide[:, :bands], 2)
    fine = functional.pixel_unshuffle(guide[:, bands : bands + 1].contiguous(), 2)
    return laid_out(torch.cat([coarse, fine], 1))


def mix_in_foreign(guide: Tensor, own: Tensor) -> tuple[Tensor, Tensor]:
    """Mix another crop's guide into some of a batch's. Also return which are still their own.

    Painting and morphs give the generator guides that disagree with their condition, so it must
    have met those.
    """
    chance, turn = torch.rand(2, len(guide), device=guide.device)
    mixed = (chance < _FOREIGN_SHARE).float()
    angle = (mixed * turn * (math.pi / 2))[:, None, None, None]
    return angle.cos() * guide + angle.sin() * guide.roll(1, 0), own * (1 - mixed)


class GuidedLoss(nn.Module):
    """Holds a crop to its own pixels where it has its own guide, and to the photo's contrast."""

    visibility: Tensor
    """(channels, 1, 1): lower for whitened colour axes that stand for a faint change of colour."""

    def __init__(self, crops: Crops) -> None:
        super().__init__()
        strength = crops.to_color.norm(dim=0)
        visibility = (strength / strength.max()).sqrt()
        visibility[3:] = 1
        self.register_buffer("visibility", visibility[:, None, None])
        self.octaves = OctaveLoss(len(visibility))

    def forward(self, fake: Tensor, real: Tensor, own: Tensor) -> Tensor:
        """Return the loss of a batch. `own` is 1 for the crops that have their own guide."""
        error = (fake - real) * self.visibility * own[:, None, None, None]
        means = functional.avg_pool2d(error, 4)
        paired = _PIXEL_WEIGHT * error.abs().mean() + _MEAN_WEIGHT * means.abs().mean()
        weights = 1 - (1 - _OWN_OCTAVE_SHARE) * own
        return paired + _OCTAVE_WEIGHT * self.octaves(fake, real, weights)


def paired_feature_loss(fake: list[Tensor], real: list[Tensor], own: Tensor) -> Tensor:
    """The relative L1 distance of the discriminator's last three feature maps, place by place."""
    losses = [
        ((got - wanted).abs().mean((1, 2, 3)) * own).mean() / (wanted.abs().mean() + 1e-8)
        for got, wanted in zip(fake[-3:], real[-3:], strict=True)
    ]
    return _FEATURE_WEIGHT * torch.stack(losses).sum().float()

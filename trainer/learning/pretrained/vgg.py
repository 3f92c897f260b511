"""VGG's first four blocks, with average pooling."""

from collections.abc import Mapping

from torch import Tensor, nn
from torch.nn import functional

from .features import FeatureNetwork, Features, add_border

_WIDTHS = (64, 128, 256, 512)
_BLOCKS = {13: (2, 2, 3, 3), 16: (2, 2, 4, 4)}
"""The convolutions in each block, by the number in the whole of VGG-16 and VGG-19."""


class Vgg(FeatureNetwork):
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

    def extract(self, x: Tensor, wrap: bool) -> Features:
        firsts, pools = [], []
        for block in self.blocks:
            # One wide border for a whole block costs less than a copy before each convolution.
            x = add_border(x, len(block), wrap)
            for conv in block:
                x = conv(x)
                if conv is self.convs[0]:
                    firsts.append(x)
                x = functional.relu(x, inplace=conv is not self.convs[0])
            x = functional.avg_pool2d(x, 2)
            pools.append(x)
        return Features(firsts[0], pools)

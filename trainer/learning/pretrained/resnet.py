"""ResNet-18's stem and first three stages, run at twice the resolution that it was made for.

As published it shrinks an image four times before its first block. It then misses the finest
grain, and its pictures come out smeared. So here the stem shrinks it only twice, by averaging.
"""

from collections.abc import Mapping

from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from .features import FeatureNetwork, Features, add_border

_WIDTHS = (64, 128, 256)


def _load(
    weights: Mapping[str, Tensor], conv_name: str, norm_name: str, shape: tuple[int, int, int, int]
) -> nn.Module:
    """An unpadded convolution with its batch norm folded in.

    `shape` is its inputs, outputs, kernel size and stride.
    """
    conv, norm = nn.Conv2d(*shape, bias=False).eval(), nn.BatchNorm2d(shape[1]).eval()
    for module, name in ((conv, conv_name), (norm, norm_name)):
        module.load_state_dict({key: weights[f"{name}.{key}"] for key in module.state_dict()})
    return fuse_conv_bn_eval(conv, norm)


class _Block(nn.Module):
    def __init__(self, weights: Mapping[str, Tensor], name: str, inputs: int, width: int) -> None:
        super().__init__()
        stride = width // inputs
        self.first = _load(weights, f"{name}.conv1", f"{name}.bn1", (inputs, width, 3, stride))
        self.second = _load(weights, f"{name}.conv2", f"{name}.bn2", (width, width, 3, 1))
        self.shortcut: nn.Module = nn.Identity()
        if stride > 1:
            names = f"{name}.downsample.0", f"{name}.downsample.1"
            self.shortcut = _load(weights, *names, (inputs, width, 1, stride))

    def forward(self, x: Tensor, wrap: bool) -> Tensor:
        y = self.first(add_border(x, 1, wrap)).relu_()
        return (self.second(add_border(y, 1, wrap)) + self.shortcut(x)).relu_()


class ResNet(FeatureNetwork):
    correlation_gain = 4.0

    def __init__(self, weights: Mapping[str, Tensor]) -> None:
        """`weights` is a state dict of timm or torchvision. Any other raises an error."""
        super().__init__()
        self.stem = _load(weights, "conv1", "bn1", (3, _WIDTHS[0], 7, 1))
        self.blocks = nn.ModuleList()
        inputs = _WIDTHS[0]
        for stage, width in enumerate(_WIDTHS, 1):
            for index in range(2):
                self.blocks.append(_Block(weights, f"layer{stage}.{index}", inputs, width))
                inputs = width

    def extract(self, x: Tensor, wrap: bool) -> Features:
        conv1 = self.stem(add_border(x, 3, wrap))
        x = functional.avg_pool2d(conv1.relu(), 2)
        pools = [x]
        for index, block in enumerate(self.blocks):
            x = block(x, wrap)
            if index % 2:
                pools.append(functional.avg_pool2d(x, 2))
        return Features(conv1, pools)

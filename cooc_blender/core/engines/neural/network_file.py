"""Saving and loading the generator's part of a `.cooc` file."""

from typing import Any

from ...base.arrays import Array
from ...exemplar.statistics import CELL
from ...formats.archive import Archive, require, typed
from .guide_window import gain_bands
from .network import STEERING_CHANNELS, Conv, Level, Network, guide_channels

_MAX_CHANNELS = 2048
_MAX_CONVS = 8
_MAX_FEATURES = 256
"""The most channels that a layer may hold for each output pixel."""
_MAX_MULTIPLICATIONS = 4_000_000
"""The most multiplications that all layers together may need for each output pixel."""


def store_network(network: Network, arrays: dict[str, Array]) -> dict[str, Any]:
    """Add the network's weights to `arrays`, and return its entry in the header."""
    arrays["network/center"], arrays["network/spread"] = network.center, network.spread

    def store(conv: Conv, name: str) -> float:
        arrays[f"network/{name}/weight"], arrays[f"network/{name}/bias"] = conv.weight, conv.bias
        return conv.slope

    if network.embedding:
        store(network.embedding, "embedding")
    levels = [
        {
            "noise": level.noise,
            "phases": level.phases,
            **({"guide": level.guide} if level.guide else {}),
            "slopes": [store(conv, f"{i}/{j}") for j, conv in enumerate(level.convs)],
        }
        for i, level in enumerate(network.levels)
    ]
    return {
        "embedding": network.embedding is not None,
        "levels": levels,
        "smooth": network.smooth,
        "squash": network.tanh,
    }


def _read_conv(archive: Archive, name: str, inputs: int, slope: Any) -> Conv:
    kernels, widths = range(1, 6, 2), range(1, _MAX_CHANNELS + 1)
    weight = archive.array(f"network/{name}/weight", "<f4", (kernels, kernels, inputs, widths))
    kernel, other, _, outputs = weight.shape
    require(kernel == other and 0 <= slope <= 1, "layer")
    return Conv(weight, archive.array(f"network/{name}/bias", "<f4", (outputs,)), float(slope))


def read_network(archive: Archive, k: int, outputs: int) -> Network:
    """Load and validate a network for a palette of `k` colours and `outputs` packed channels."""
    header, channels = archive.header["network"], k * (k + 1) // 2
    center = archive.array("network/center", "<f4", (channels,))
    spread = archive.array("network/spread", "<f4", (channels,))
    require(spread.min() > 1e-6 and 2 <= len(header["levels"]) <= 6, "network")
    steerable = "steering" in archive.header["inputs"]
    channels += STEERING_CHANNELS * steerable
    embedding = None
    if typed(header["embedding"], bool):
        embedding = _read_conv(archive, "embedding", channels, 1)
        require(embedding.margin == 0, "embedding")
    levels = []
    for i, entry in enumerate(header["levels"]):
        noise, phases = typed(entry["noise"], int), typed(entry.get("phases", 0), int)
        require(0 <= noise <= _MAX_CHANNELS and len(entry["slopes"]) <= _MAX_CONVS, "level")
        guide = typed(entry.get("guide", 0), int)
        require(guide in (0, guide_channels(outputs)) and (i or not phases), "level")
        require(not guide or 2 <= i <= 4, "level")
        channels += noise + phases + guide + (len(embedding.bias) if embedding and i else 0)
        convs = []
        for j, slope in enumerate(entry["slopes"]):
            convs.append(_read_conv(archive, f"{i}/{j}", channels, slope))
            channels = len(convs[-1].bias)
        levels.append(Level(noise, tuple(convs), phases, guide))
    smooth, tanh = typed(header["smooth"], bool), typed(header["squash"], bool)
    network = Network(center, spread, embedding, tuple(levels), smooth, tanh, steerable)
    require(
        channels == (outputs + len(gain_bands(outputs)) * network.guided) * network.last_stride**2,
        "network",
    )
    _check_cost(network)
    return network


def _check_cost(network: Network) -> None:
    """Refuse a network that would take hours or all the memory, as even a small file's could."""
    convs = [
        (conv.weight, (CELL >> index) ** 2)
        for index, level in enumerate(network.levels)
        for conv in level.convs
    ]
    require(
        all(max(weight.shape[2:]) <= _MAX_FEATURES * pixels for weight, pixels in convs)
        and sum(weight.size / pixels for weight, pixels in convs) <= _MAX_MULTIPLICATIONS,
        "network: it is too large",
    )

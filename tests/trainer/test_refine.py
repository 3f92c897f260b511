"""`cooc refine`: its terms against literal sums, and runs with real VGG-16 weights."""

import io
import math
import sys
from itertools import product
from pathlib import Path
from threading import Event

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from cooc_blender.core import CoocError
from tests.support import difference
from tests.walls import wall, wave_strength
from trainer.images import read_image
from trainer.learning.correlations import deep_correlation, roughness, wrapped_correlation
from trainer.learning.pretrained import weights
from trainer.learning.pretrained.weights import load_network

FEATURES = torch.rand(1, 2, 5, 6, generator=torch.Generator().manual_seed(0))


def literal_correlation(plane, i, j):
    """Eq. 4 and 5."""
    rows, columns = plane.shape
    pairs = [
        plane[q, m] * plane[q - i, m - j]
        for q, m in product(range(rows), range(columns))
        if 0 <= q - i < rows and 0 <= m - j < columns
    ]
    return sum(pairs) / ((rows - abs(i)) * (columns - abs(j)))


@pytest.mark.parametrize("shape", [(5, 6), (3, 4), (9, 11), (14, 20)])
def test_deep_correlation_equals_the_literal_sum_at_any_output_size(shape):
    found = deep_correlation(FEATURES, shape)
    assert found.shape == (2, *shape)
    for i, j in product(*(range(-(side // 2), (side + 1) // 2) for side in shape)):
        wanted = literal_correlation(FEATURES[0, 1], int(math.fmod(i, 5)), int(math.fmod(j, 6)))
        assert found[1, i, j].item() == pytest.approx(wanted.item(), abs=1e-5)


def test_wrapped_correlation_equals_the_literal_sum():
    found, plane = wrapped_correlation(FEATURES), FEATURES[0, 0]
    for i, j in product(range(5), range(6)):
        assert found[0, i, j].item() == pytest.approx(
            (plane * plane.roll((i, j), (0, 1))).mean().item(), abs=1e-5
        )


def test_smoothness_spares_an_edge_and_not_a_checkerboard():
    index = torch.arange(16)
    edge, checks = (index > 8).expand(1, 1, 16, 16), ((index + index[:, None]) % 2)[None, None]
    softness = torch.tensor(0.1)
    assert roughness(edge, softness) < 0.05 and roughness(checks, softness) == pytest.approx(10)


def test_wrapped_features_have_no_border(vgg_file):
    network, image = load_network(vgg_file), torch.rand(1, 3, 64, 48)
    plain, rolled = (network(one, wrap=True).pools for one in (image, image.roll(16, 3)))
    assert [pool.shape[2] for pool in plain] == [32, 16, 8, 4]
    assert torch.allclose(plain[3].roll(1, 3), rolled[3], atol=1e-3)


@pytest.fixture
def bricks(save):
    return save("wall.png", wall(course=16, length=32, side=128) * 255)


def test_deep_correlation_gives_straight_courses_that_tile_and_are_no_copy(cooc, bricks, vgg_file):
    made = {}
    for weight in (0, 1):
        flags = "--size", "160x96", "--steps", 60, "--correlation", weight
        cooc("refine", bricks, "-o", "a.png", "--weights", vgg_file, *flags)
        made[weight] = read_image(Path("a.png"))[..., :3]
    ordered, photo = made[1], read_image(bricks)[..., :3]
    assert wave_strength(ordered, 0, 6) > max(0.2, 2 * wave_strength(made[0], 0, 6))
    assert np.abs(ordered.mean((0, 1)) - photo.mean((0, 1))).max() < 0.08
    assert np.abs(ordered[:, :128] - photo[:96]).mean() > 0.04
    steps = np.abs(ordered - np.roll(ordered, 1, 1)).mean((0, 2))
    assert steps[0] < 1.1 * steps[1:].max()


def test_it_starts_from_an_image_and_takes_its_size(cooc, bricks, vgg_file):
    cooc("generate", bricks, "-o", "start.png", "--size", "100x70")
    cooc(
        "refine", bricks, "-o", "a.png", "--init", "start.png", "--weights", vgg_file, "--steps", 6
    )
    start, made = (read_image(Path(name))[..., :3] for name in ("start.png", "a.png"))
    assert difference(start, made) > 0.02 and np.corrcoef(start.ravel(), made.ravel())[0, 1] > 0.8


def test_vgg_19_is_read_too(cooc, bricks, vgg_file):
    """The real VGG-16 layers stand in VGG-19's places, which tests the layout but not the look."""
    layers = torch.load(vgg_file, weights_only=True)
    places = (0, 2, 5, 7, 10, 12, 14, 16, 19, 21, 23, 25, 28, 30, 32, 34)
    sources = (0, 2, 5, 7, 10, 12, 14, 14, 17, 19, 21, 21, 24, 26, 28, 28)
    pairs = product(zip(places, sources, strict=True), ("weight", "bias"))
    torch.save(
        {f"features.{a}.{key}": layers[f"features.{b}.{key}"] for (a, b), key in pairs}, "made.pth"
    )
    cooc("refine", bricks, "-o", "a.png", "--size", 64, "--steps", 1, "--weights", "made.pth")
    assert [len(block) for block in load_network(Path("made.pth")).blocks] == [2, 2, 4, 4]


def test_the_network_is_downloaded_once_and_only_after_asking(
    cooc, bricks, vgg_file, tmp_path, monkeypatch
):
    """The real hub serves a small network, in whose place VGG's layers are then put."""

    def answer(text):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        monkeypatch.setattr(sys.stdin, "isatty", lambda: True)

    monkeypatch.setattr(weights, "REPOSITORY", "timm/resnet18.a1_in1k")
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TORCH_HOME", str(tmp_path / "torch"))
    command = "refine", bricks, "-o", "a.png", "--size", 64, "--steps", 1
    assert "allow the download" in cooc(*command, "--no-download", fails=True).err
    answer("n\n")
    assert "550 MB" in cooc(*command, fails=True).out
    with monkeypatch.context() as patch:
        patch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
        assert "another way" in cooc(*command, "--download", fails=True).err
    assert weights.downloaded_weights() is None
    answer("y\n")
    ran = cooc(*command, fails=True)
    assert "Downloading" in ran.out and "does not hold the weights of VGG" in ran.err
    layers = torch.load(vgg_file, weights_only=True)
    save_file(
        {key: one.contiguous() for key, one in layers.items()},
        weights.downloaded_weights().resolve(),
    )
    assert "ownload" not in cooc(*command, "--no-download").out


def test_a_download_that_hangs_can_be_stopped(monkeypatch):
    released, stop = Event(), Event()
    monkeypatch.setattr(weights, "hf_hub_download", lambda *names: released.wait(60))
    with pytest.raises(CoocError, match="Stopped"):
        weights.download_weights(lambda text: stop.set(), stop)
    released.set()


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


@pytest.mark.parametrize("content", [{"features.0.weight": torch.ones(3)}, [1], Trap()])
def test_other_weights_are_refused_and_never_run(cooc, bricks, content):
    torch.save(content, "w.pth")
    assert (
        "VGG-16 or VGG-19"
        in cooc("refine", bricks, "-o", "a.png", "--weights", "w.pth", fails=True).err
    )
    assert not Path("ran").exists() and not Path("a.png").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "a.png", "--size", 4096], "64 to 2048"),
        (["-o", "a.jpg"], "a.jpg"),
        (["-o", "a.png", "--bits", 12], "12 bits"),
        (["-o", "wall.png"], "would be overwritten"),
        (["-o", "a.png"], "Cannot read none.pth"),
    ],
)
def test_mistakes_are_named_before_the_work_starts(cooc, bricks, flags, cause):
    assert cause in cooc("refine", bricks, "--weights", "none.pth", *flags, fails=True).err

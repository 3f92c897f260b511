import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    Subtextures,
    Swatch,
    Texture,
    auto_layout,
    find_subtextures,
    generate,
)
from cooc_blender.core.layout.subtextures.arrangement import sample_pattern
from cooc_blender.core.layout.subtextures.gibbs import label_cooccurrence
from tests.support import is_grass, is_rock, seam_strength

LARGE = Texture(size=(3072, 3072))


def islands(height, width):
    """Sea, shore and land, so that the first and last never touch. Sizes are in sites."""
    down, across = np.meshgrid(*[np.fft.fftfreq(128)] * 2, indexing="ij")
    keep = np.exp(-2 * np.pi**2 * ((down * height) ** 2 + (across * width) ** 2))
    relief = np.fft.ifft2(np.fft.fft2(np.random.default_rng(1).normal(size=(128, 128))) * keep).real
    labels = np.digitize(relief, np.quantile(relief, [0.45, 0.82]))
    shares = np.bincount(labels.ravel()) / labels.size
    return Subtextures(labels, tuple(Swatch(x, 0) for x in range(3)), tuple(shares))


def shares_of(labels):
    return np.bincount(labels.ravel(), minlength=3) / labels.size


def run_lengths(labels):
    """The mean length of a run of one label, down and across."""
    return np.array([1 / np.mean(np.diff(labels, axis=axis) != 0) for axis in (0, 1)])


def pattern(found, texture=LARGE, patch_size=1, coverage=()):
    return sample_pattern(found, texture, patch_size, coverage)


@pytest.mark.parametrize("sizes", [(5, 5), (8, 8), (4, 9)])
def test_a_new_map_keeps_shares_patch_sizes_and_neighbours(sizes):
    found = islands(*sizes)
    made = pattern(found)
    assert shares_of(made) == pytest.approx(found.shares, abs=0.05)
    assert run_lengths(made) == pytest.approx(run_lengths(found.labels), rel=0.25)
    borders = sum(label_cooccurrence(made, offset, 3, wrap=True) for offset in ((0, 1), (1, 0)))
    assert borders[0, 2] < 0.02 * min(borders[0, 1], borders[1, 2])


def test_a_photos_own_map_is_kept_too(pbr_model):
    found = find_subtextures(pbr_model)
    made = pattern(found)
    assert np.bincount(made.ravel()) / made.size == pytest.approx(found.shares, abs=0.05)
    assert run_lengths(made) == pytest.approx(run_lengths(found.labels), rel=0.25)


def test_the_pattern_is_seeded_and_tiles():
    found = islands(5, 5)
    maps = [pattern(found, Texture(size=(2000, 1500), seed=seed)) for seed in (0, 1, 2, 3, 0)]
    assert np.array_equal(maps[0], maps.pop())
    assert np.mean(maps[0] == maps[1]) < 0.5
    for axis in (1, 2):  # A map has two pixels for each site.
        changes = np.mean(maps != np.roll(maps, 1, axis), axis=(0, 3 - axis))[::2]
        assert changes[0] < 1.5 * changes[1:].mean()


def test_patch_size_and_coverage():
    found = islands(5, 5)
    plain, large = pattern(found), pattern(found, patch_size=2)
    ratio = (run_lengths(large) / len(large)) / (run_lengths(plain) / len(plain))
    assert ratio == pytest.approx(2, rel=0.2)
    wanted = np.multiply(found.shares, [1, 1, 4])
    more = pattern(found, coverage=[1, 1, 4])
    assert shares_of(more) == pytest.approx(wanted / wanted.sum(), abs=0.05)
    assert set(np.unique(pattern(found, coverage=[1, 0, 1]))) == {0, 2}


@pytest.mark.parametrize("size", [(1, 1), (40, 700), (256, 256)])
def test_any_size_has_a_layout(model, size):
    texture = auto_layout(find_subtextures(model), Texture(size=size))
    assert np.isfinite(generate(model, texture)["color"]).all()


@pytest.mark.parametrize("engine", ["generator", "patches"])
def test_both_engines_fill_it_in(model, engine):
    found = find_subtextures(model, threshold=0.1)
    texture = auto_layout(found, Texture(size=(1024, 1024)), patch_size=0.7)
    color = generate(model if engine == "generator" else model.instant, texture)["color"]
    (layer,) = texture.layers
    sites = np.arange(1024) * len(layer.mask) // 1024
    on = layer.mask[np.ix_(sites, sites)] > 0.5
    grass, rock = (on, ~on) if layer.swatch.x < 256 else (~on, on)
    assert is_grass(color[grass]) and is_rock(color[rock])
    assert seam_strength(color) < 1.3


def test_painted_layers_stay_on_top(model):
    mine = Layer(Swatch(10, 10))
    texture = auto_layout(find_subtextures(model), Texture(layers=[mine]))
    assert len(texture.layers) > 1 and texture.layers[-1] is mine


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"coverage": [1]}, "3 subtextures"),
        ({"coverage": [0, 0, 0]}, "Every coverage"),
        ({"coverage": [1, -1, 1]}, "coverage"),
        ({"patch_size": 0}, "patch size"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(CoocError, match=message):
        auto_layout(islands(5, 5), LARGE, **settings)

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from skimage import data

from cooc_blender.core import CoocError, Swatch, find_subtextures, photo_model
from cooc_blender.core.base.filters import reflect
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.layout.subtextures.features import SITE, pooled_sqrt_histograms
from cooc_blender.core.layout.subtextures.partition import merge_components, refine_labels
from cooc_blender.core.layout.subtextures.segmentation import upsample_labels
from tests.collages import noise, regions, rock, same_colors, wood
from tests.support import GRASS, ROCK
from tests.walls import basket, paving, running

SIDE = 512


def share_right(found, truth):
    """The share of places whose label is right, under the best pairing of labels."""
    table = np.zeros((found.max() + 1, truth.max() + 1))
    np.add.at(table, (found.ravel(), truth.ravel()), 1)
    return table[linear_sum_assignment(table, maximize=True)].sum() / truth.size


@pytest.mark.parametrize(
    ("vertices", "components", "noise", "published"),
    [
        (40, 4, 0.25, 0.33),
        (60, 4, 0.25, 0.1),
        (60, 4, 0.33, 2.1),
        (120, 5, 0.36, 1.6),
        (1000, 10, 0.4, 0.7),
    ],
)
def test_the_papers_table_1(vertices, components, noise, published):
    """Weights are uniform in [-a, 9] within components and in [-9, a] between them."""
    rng, truth = np.random.default_rng(0), np.arange(vertices) % components
    errors = []
    for _ in range(10 if vertices == 1000 else 300):
        weights = np.triu(rng.uniform(-9 * noise / (1 - noise), 9, (vertices, vertices)), 1)
        weights = (weights + weights.T) * np.where(truth[:, None] == truth, 1, -1)
        merged = merge_components(weights)
        errors.append(
            [1 - share_right(one, truth) for one in (merged, refine_labels(weights, merged))]
        )
    heuristic, settled = 100 * np.mean(errors, axis=0)
    assert heuristic == pytest.approx(published, abs=0.1 + 0.25 * published)
    assert settled <= heuristic + 0.05


def test_local_histograms_equal_the_sum_over_a_disc():
    histograms = np.random.default_rng(0).random((12, 14, 3))
    ys, xs = np.indices((12, 14))
    for y, x in ((0, 0), (6, 7), (11, 9)):
        total = histograms[np.hypot(ys - y, xs - x) <= 3.2].sum(axis=0)
        assert pooled_sqrt_histograms(histograms, 3.2)[y, x] ** 2 == pytest.approx(
            total / total.sum(), 1e-4
        )


@pytest.fixture(scope="module")
def textures(model):
    def spread(photo):
        return photo[np.ix_(*(reflect(np.arange(SIDE), side) for side in photo.shape[:2]))]

    def tinted(grey, mean):
        grey = grey[..., None] / 255
        return np.clip((grey - grey.mean()) * 0.6 + mean, 0, 1)

    return {
        "moss": spread(model.exemplar.color[:, :150]),
        "gravel": tinted(data.gravel(), [0.5, 0.5, 0.5]),
        "straw": tinted(data.grass(), [0.6, 0.52, 0.3]),
        "grey straw": tinted(data.grass(), [0.5, 0.5, 0.5]),
        "brick": tinted(data.brick(), [0.55, 0.3, 0.25]),
        "grey brick": tinted(data.brick(), [0.5, 0.5, 0.5]),
    }


def collage(textures, names):
    """Curved wedges around the centre."""
    ys, xs = np.indices((SIDE, SIDE)) - SIDE / 2
    turn = (np.arctan2(ys, xs) + np.hypot(ys, xs) / 400) / (2 * np.pi) % 1
    truth = (turn * len(names)).astype(int) % len(names)
    return np.choose(truth[..., None], [textures[name] for name in names]), truth


@pytest.mark.parametrize(
    "names",
    [
        ("moss", "gravel"),
        ("gravel", "grey brick"),
        ("grey straw", "grey brick"),
        ("gravel", "straw", "brick"),
        ("moss", "gravel", "grey brick", "straw"),
        ("moss", "gravel", "brick", "grey brick", "straw"),
    ],
    ids=", ".join,
)
def test_a_collage_is_segmented_at_the_default_threshold(textures, names):
    color, truth = collage(textures, names)
    model = photo_model({"color": color})
    found = find_subtextures(model)
    right = share_right(upsample_labels(found.labels, (SIDE, SIDE)), truth)
    assert len(found.swatches) == len(names) and right >= 0.9
    for label, swatch in enumerate(found.swatches):
        x, y, width, height = (side // SITE for side in crop_box(model.exemplar, swatch))
        assert np.mean(found.labels[y : y + height, x : x + width] == label) > 0.85


@pytest.mark.parametrize("name", ["moss", "gravel", "straw", "brick"])
def test_an_even_texture_is_one_region(textures, name):
    assert find_subtextures(photo_model({"color": textures[name]})).shares == (1,)


def test_the_threshold_gives_fewer_or_more(model):
    counts = [len(find_subtextures(model, threshold=t).swatches) for t in (0.05, 0.4, 0.9)]
    assert counts[0] < counts[1] < counts[2]


def test_a_split_divides_one_subtexture_and_leaves_the_others(model):
    before = find_subtextures(model, threshold=0.1).labels
    after = find_subtextures(model, threshold=0.1, splits=[Swatch(*ROCK)]).labels
    rock, grass = (before == before[y // SITE, x // SITE] for x, y in (ROCK, GRASS))
    assert len(np.unique(after[rock])) > 1
    assert np.array_equal(after == after[grass][0], grass)


def test_transparent_parts_have_no_label(textures):
    color, _ = collage(textures, ("moss", "gravel"))
    alpha = np.ones((SIDE, SIDE))
    alpha[:, :128] = 0
    found = find_subtextures(photo_model({"color": np.dstack([color * alpha[..., None], alpha])}))
    assert len(found.swatches) == 2
    assert np.array_equal(found.labels < 0, alpha[::SITE, ::SITE] == 0)


def test_an_even_photo_cannot_be_split():
    flat = photo_model({"color": np.resize([0.4, 0.4, 0.4, 0.5, 0.5, 0.5], (128, 200, 3))})
    with pytest.raises(CoocError, match="too even to split"):
        find_subtextures(flat, splits=[Swatch(64, 64)])


@pytest.fixture(scope="module")
def grains(model):
    cliff = model.exemplar.color[:, 300:]
    pictures = {
        "cliff": cliff[:, reflect(np.arange(SIDE), cliff.shape[1])],
        "pavers": paving(running(57, 57), tone=0.25),
        "flagstones": paving(basket(110), joint=3, tone=0.2),
        "wood": wood(SIDE),
        "rock": rock(SIDE),
        "sand": noise(SIDE, 0.7, 0.7),
        "gravel": data.gravel(),
        "brick": data.brick(),
    }
    return {name: same_colors(picture) for name, picture in pictures.items()}


@pytest.mark.parametrize(
    ("shape", "names"),
    [
        ("wedges", ("pavers", "cliff", "wood")),
        ("bands", ("flagstones", "wood")),
        ("discs", ("rock", "pavers", "wood")),
        ("cells", ("gravel", "pavers", "sand", "wood")),
    ],
)
def test_materials_of_one_colour_are_told_apart_by_grain(grains, shape, names):
    truth = regions(shape, len(names), SIDE)
    model = photo_model({"color": np.choose(truth[..., None], [grains[name] for name in names])})
    found = find_subtextures(model, by_grain=True)
    assert len(found.swatches) == len(names)
    assert share_right(upsample_labels(found.labels, (SIDE, SIDE)), truth) >= 0.95


@pytest.mark.parametrize("name", ["pavers", "flagstones", "wood", "gravel", "brick"])
def test_an_even_grain_is_one_region(grains, name):
    assert find_subtextures(photo_model({"color": grains[name]}), by_grain=True).shares == (1,)


def test_by_grain_one_grain_in_two_colours_is_two_regions_beside_transparency(textures):
    color, truth = collage(textures, ("straw", "grey straw"))
    alpha = np.ones((SIDE, SIDE))
    alpha[:, :128] = 0
    model = photo_model({"color": np.dstack([color * alpha[..., None], alpha])})
    labels = find_subtextures(model, by_grain=True).labels
    assert np.array_equal(labels < 0, alpha[::SITE, ::SITE] == 0)
    assert labels.max() == 1 and share_right(labels[:, 16:], truth[4::SITE, 132::SITE]) > 0.97


def test_by_grain_the_threshold_and_a_split_give_more(model):
    usual = find_subtextures(model).labels
    few, many = (find_subtextures(model, threshold=t, by_grain=True) for t in (0.05, 0.9))
    assert len(few.shares) == 2 < len(many.shares) <= 8 and min(many.shares) >= 0.03
    after = find_subtextures(model, threshold=0.05, splits=[Swatch(*ROCK)], by_grain=True).labels
    grass = few.labels == few.labels[GRASS[1] // SITE, GRASS[0] // SITE]
    assert after.max() > 1 and np.array_equal(after == after[grass][0], grass)
    assert np.array_equal(find_subtextures(model).labels, usual)


def test_by_grain_an_even_photo_cannot_be_split():
    flat = photo_model({"color": np.resize([0.4, 0.4, 0.4, 0.5, 0.5, 0.5], (128, 200, 3))})
    with pytest.raises(CoocError, match="too even to split"):
        find_subtextures(flat, splits=[Swatch(64, 64)], by_grain=True)

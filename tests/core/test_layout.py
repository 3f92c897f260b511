from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import CoocError, Layer, Swatch, Texture, generate, suggest_swatches
from cooc_blender.core.exemplar.statistics import measure, measure_layout
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.layout.edits import swatch_matrix
from cooc_blender.core.layout.id_map import split_id_map
from cooc_blender.core.layout.suggest import name_swatch
from cooc_blender.core.pipeline.planner import plan_texture
from tests.support import GRASS, ROCK, is_grass, is_rock, right_half, seam_strength

grass, rock = Swatch(*GRASS), Swatch(*ROCK)


def layout(model, **settings):
    return plan_texture(model, Texture(**settings)).base.layout


def measured(model, swatch):
    return measure(generate(model, Texture(base=swatch, size=(384, 384)))["color"], model.palette)


def test_each_swatch_appears_where_its_mask_is(model):
    texture = Texture(base=grass, layers=[Layer(rock, right_half())], size=(640, 256))
    color = generate(model, texture)["color"]
    assert is_grass(color[:, 80:240])
    assert is_rock(color[:, 400:560])


def test_a_painted_edge_lies_where_it_was_painted(model):
    texture = Texture(base=grass, layers=[Layer(rock, right_half())], size=(640, 512), tile=False)
    blue = generate(model, texture)["color"][..., 2].mean(axis=0)
    halfway = (blue[:200].mean() + blue[-200:].mean()) / 2
    assert abs((blue < halfway).sum() - 320) < 24


def test_empty_full_and_one_pixel_masks(model):
    def over_grass(mask):
        return layout(model, base=grass, layers=[Layer(rock, mask)], size=(256, 256))

    for shape in ((1, 1), (300, 17)):
        assert np.array_equal(
            over_grass(np.zeros(shape)), layout(model, base=grass, size=(256, 256))
        )
        assert over_grass(np.ones(shape)) == pytest.approx(over_grass(None), abs=1e-5)
    speck = np.zeros((256, 256))
    speck[9, 9] = 1
    assert 0 < np.abs(over_grass(speck) - over_grass(speck * 0)).max() < 0.01


def test_opacity_blends_matrices(model):
    ends = [layout(model, base=swatch, size=(128, 128)) for swatch in (grass, rock)]
    blend = layout(model, base=grass, layers=[Layer(rock, opacity=0.25)], size=(128, 128))
    assert blend == pytest.approx(0.75 * ends[0] + 0.25 * ends[1], abs=1e-6)


def test_a_stroke_on_the_border_still_tiles(model):
    mask = np.zeros((64, 64))
    mask[10:50, :12] = 1
    texture = Texture(base=grass, layers=[Layer(rock, mask)], size=(512, 512))
    assert seam_strength(generate(model, texture)["color"]) < 1.3


@pytest.mark.parametrize("engine", ["generator", "patches"])
@pytest.mark.parametrize("swatch", [grass, rock])
def test_a_varied_texture_as_a_whole_has_its_swatchs_matrix(model, engine, swatch):
    """The two swatches lie 1.9 apart. Doubling the variation may double the error."""
    model = model if engine == "generator" else model.instant
    for variation in (1, 2):
        texture = Texture(base=swatch, size=(512, 512), variation=variation)
        got = measure(generate(model, texture)["color"], model.palette)
        assert np.abs(got - swatch_matrix(model, swatch)).sum() < 0.08 * variation


def test_variation_is_that_of_the_crop_and_does_not_repeat(model):
    model = model.instant  # It is given layouts without calibration.
    even, varied = (layout(model, base=rock, size=(2048, 2048), variation=v) for v in (0, 1))
    own = measure_layout(model.exemplar.color[crop_box(model.exemplar, rock).slices], model.palette)
    assert np.abs(even - swatch_matrix(model, rock)).max() < 1e-6
    assert np.abs(varied.mean(axis=(0, 1)) - own.mean(axis=(0, 1))).sum() < 0.06
    assert varied.std(axis=(0, 1)).sum() == pytest.approx(own.std(axis=(0, 1)).sum(), rel=0.25)
    swing = varied - varied.mean(axis=(0, 1))
    assert abs((swing * np.roll(swing, 4, axis=1)).sum() / (swing**2).sum()) < 0.1


def test_no_layout_has_the_photos_shares(model):
    whole = layout(model, size=(2048, 2048))
    assert np.abs(whole.mean(axis=(0, 1)) - model.layout.mean(axis=(0, 1))).sum() < 0.25
    assert whole.std(axis=(0, 1)).sum() > 0.6 * model.layout.std(axis=(0, 1)).sum()


def test_an_image_gives_its_layout_at_any_size(model):
    for size in ((512, 512), (800, 300)):
        color = generate(model, Texture(base=model.exemplar.color, size=size, tile=False))["color"]
        assert is_grass(color[:, : size[0] // 4])
        assert is_rock(color[:, -size[0] // 4 :])


@pytest.mark.parametrize(("row", "column"), [(2, 2), (3, 3), (2, 3), (1, 3)])
def test_raising_a_bin_raises_it_in_the_output(model, row, column):
    """It goes most of the way to what was asked. Two colours meet at most as in the photo."""
    k = len(model.palette)
    gains = np.ones((k, k))
    gains[row, column] = gains[column, row] = 4
    raised = replace(rock, gains=tuple(map(tuple, gains)))
    assert swatch_matrix(model, raised).sum() == pytest.approx(1)
    asked = swatch_matrix(model, rock) * gains
    wanted = asked[row, column] / asked.sum()
    if row != column:
        wanted = min(wanted, model.layout[..., row, column].max())
    plain, got = (measured(model, one)[row, column] for one in (rock, raised))
    assert got - plain > 0.75 * (wanted - plain) and got > 1.3 * plain


def test_more_of_a_colour_works_even_if_the_crop_lacks_it(model):
    lightest = (0,) * (len(model.palette) - 1) + (1,)
    assert measured(model, grass)[-1].sum() < 0.01
    assert measured(model, replace(grass, amounts=lightest))[-1].sum() > 0.05


def test_mixing_changes_the_diagonal_but_not_the_shares(model):
    coarse, plain, fine = (swatch_matrix(model, replace(rock, mixing=m)) for m in (-1, 0, 1))
    assert coarse.trace() > plain.trace() > fine.trace()
    assert coarse.sum(axis=0) == pytest.approx(fine.sum(axis=0), abs=1e-5)


def test_suggested_swatches_differ_and_have_names(model):
    first, second, *rest = suggest_swatches(model)
    assert len(rest) == 2
    assert np.abs(swatch_matrix(model, first) - swatch_matrix(model, second)).sum() > 1.5
    assert name_swatch(model, grass) == "Dark green"
    assert name_swatch(model, rock).lower().endswith("grey")


def test_a_crop_at_the_edge_moves_inward(model):
    assert crop_box(model.exemplar, Swatch(0, 512)) == (0, 384, 128, 128)
    assert crop_box(model.exemplar, Swatch(100, 100, size=(9999, 2))) == (0, 84, 512, 32)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"base": Swatch(600, 10)}, "outside rockTograss.jpg"),
        ({"base": Swatch(float("nan"), 10)}, "outside"),
        ({"base": Swatch(10, 10, photo=2)}, "photo number"),
        ({"base": Swatch(10, 10, amounts=(1,))}, "colours"),
        ({"base": np.zeros((9, 9))}, "base image"),
        ({"size": (0, 5)}, "sides of 1 to"),
        ({"size": (99999, 5)}, "sides of 1 to"),
        ({"seed": -1}, "seed"),
        ({"layers": [Layer(rock, opacity=2)]}, "opacity"),
        ({"layers": [Layer(rock, np.zeros((4, 4, 3)))]}, "mask"),
    ],
)
def test_a_bad_description_is_refused(model, settings, message):
    with pytest.raises(CoocError, match=message):
        generate(model, Texture(**settings))


def test_an_id_map_splits_into_its_colours():
    image = np.ones((60, 100, 4), np.float32)
    image[:, :50, :3], image[:, 50:80, :3], image[:, 80:, 3] = (1, 0, 0), (0, 0, 1), 0
    image[:, 49, :3] = (0.7, 0, 0.3)
    assert [region.sum() for region in split_id_map(image)] == [3000, 1800]


def test_a_photo_is_not_an_id_map(model):
    with pytest.raises(CoocError, match="not an ID map"):
        split_id_map(np.dstack([model.exemplar.color, model.exemplar.valid]))


def test_calibration_brings_the_output_nearer_to_the_swatch(model, monkeypatch):
    swatches = suggest_swatches(model)

    def error():
        return sum(np.abs(measured(model, s) - swatch_matrix(model, s)).sum() for s in swatches)

    calibrated = error()
    monkeypatch.setattr(
        "cooc_blender.core.layout.layout.calibrate", lambda model, swatch, layout: layout
    )
    assert calibrated < 0.9 * error()


def test_a_small_extreme_swatch_asks_for_little_more_than_the_photo_has(model):
    layout = plan_texture(
        model, Texture(base=Swatch(432, 272, (64, 64)), size=(512, 512))
    ).base.layout
    assert (layout < 1.3 * model.layout.max(axis=(0, 1))).all()

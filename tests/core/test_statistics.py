import numpy as np
import pytest

from cooc_blender.core.base.filters import box_weights, resize
from cooc_blender.core.exemplar.statistics import count_pairs, measure, measure_layout, normalize
from tests.oracles import literal_matrix


@pytest.mark.parametrize(("row", "column"), [(0, 0), (2, 3), (8, 8), (9, 9)])
def test_a_cell_equals_the_literal_double_sum(model, row, column):
    color = model.exemplar.color[:300, 100:400]
    patch = [range(max(32 * at - 32, 0), min(32 * at + 33, 300)) for at in (row, column)]
    expected = literal_matrix(color, model.palette, *patch)
    assert measure_layout(color, model.palette)[row, column] == pytest.approx(expected, abs=1e-5)


def test_matrices_are_symmetric_and_sum_to_one(model):
    assert np.allclose(model.layout.sum(axis=(2, 3)), 1, atol=1e-5)
    assert np.array_equal(model.layout, model.layout.swapaxes(2, 3))
    assert model.layout.min() >= 0


def test_colours_far_from_the_palette_give_a_valid_matrix(model):
    matrix = measure(np.tile(np.float32([1, 0, 1]), (64, 64, 1)), model.palette)
    assert matrix.sum() == pytest.approx(1)


def test_invalid_pixels_take_no_part(model):
    color = model.exemplar.color[:96, :96].copy()
    valid = np.ones((96, 96), bool)
    valid[:, 48:] = False
    ones = np.ones((1, 96), np.float32)
    color[:, 48:] = model.palette.centers[-1]
    counted = normalize(count_pairs(color, model.palette, ones, ones, valid))[0, 0]
    assert counted == pytest.approx(measure(color[:, :48], model.palette), abs=1e-5)


def test_box_weights_wrap_and_keep_their_width():
    weights = box_weights(np.array([0.0, 5.0]), 4, 10, wrap=True)
    assert weights.tolist() == [[1, 1, 0, 0, 0, 0, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1, 0, 0, 0]]


def test_resize_keeps_a_ramp():
    ramp = np.tile((np.arange(200, dtype=np.float32) + 0.5) / 200, (90, 1))
    small = resize(ramp, (50, 30))
    assert small[15, 4:-4] == pytest.approx((np.arange(4, 46) + 0.5) / 50, abs=1e-3)

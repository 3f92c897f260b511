import numpy as np

from cooc_blender.core.layout.swatch_names import is_given_name, names_by_difference, numbered


def test_the_largest_difference_is_named_first_and_pairs_come_last():
    darker_and_much_finer = np.array([-2, 0, 0, 0, 0, -0.5])
    names = names_by_difference("Brown", darker_and_much_finer, np.zeros(6))
    assert names == ["Brown, finer", "Brown, darker", "Brown, finer, darker"]


def test_a_number_is_the_first_that_is_free():
    assert numbered("Brown", []) == "Brown"
    assert numbered("Brown", ["Brown", "Brown 2"]) == "Brown 3"
    assert numbered("Brown", ["Brown", "Brown 3"]) == "Brown 2"


def test_a_name_that_cooc_gave_does_not_count_as_the_artists(rusty_paint):
    names = "Chips", "Chips 2", "Chips, darker, finer", "Chips, mine", "Flakes"
    given = [is_given_name(rusty_paint, rusty_paint.swatches["Chips"], one) for one in names]
    assert given == [True, True, True, False, False]

"""A stack holds pictures with models of their own, and planning it renders nothing."""

import gc
import pickle
import weakref
from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Layer, Morph, Swatch, Texture, generate, load_model
from cooc_blender.core.base.cache import Cache
from cooc_blender.core.engines.neural.engine import NeuralEngine
from cooc_blender.core.engines.patch import index
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.morph_planner import MorphPlanner, measure_morph
from cooc_blender.core.pipeline.planner import Planner, measure_texture, plan_texture
from cooc_blender.core.render.render import render
from tests.support import GUIDED_MODEL, LEVEL, difference, right_half

GROUND, TOP = Swatch(48, 96), Swatch(120, 48)
CRISP = Texture(base=GROUND, layers=[Layer(TOP, right_half(), crispness=1)], size=(256, 64))


@pytest.fixture
def fresh():
    """A model of which nothing has been worked out yet."""
    return load_model(GUIDED_MODEL)


def test_each_picture_is_made_by_its_own_model(fresh):
    trained, instant = (plan_texture(one, CRISP) for one in (fresh, fresh.instant))
    mixed = replace(trained, overlays=instant.overlays)
    color, left, right = (render(one)["color"] for one in (mixed, trained, instant))
    assert difference(color[:, 56:72], left[:, 56:72]) <= LEVEL
    assert difference(color[:, 184:200], right[:, 184:200]) <= LEVEL
    assert difference(color[:, 184:200], left[:, 184:200]) > 0.1


def test_another_model_for_the_same_layout_is_a_change(fresh):
    stack = plan_texture(fresh.instant, CRISP)
    (cut,) = stack.overlays
    turned = replace(fresh.exemplar, maps={k: v[::-1] for k, v in fresh.exemplar.maps.items()})
    picture = replace(cut.picture, model=replace(fresh.instant, exemplar=turned))
    other = replace(stack, overlays=(replace(cut, picture=picture),))
    shown, dirty = render(stack)["color"], DirtyRegion(stack, shown=True)
    assert dirty.retarget(other) and other.fingerprint != stack.fingerprint
    while dirty.remaining:
        for box, maps in dirty.render_some():
            shown[box.slices] = maps["color"]
    assert difference(shown, render(other)["color"]) <= LEVEL


@pytest.mark.parametrize("crispness", [0, 0.9])
def test_measuring_renders_and_planning_does_not(fresh, monkeypatch, crispness):
    morph = Morph(stops=[CRISP, replace(CRISP, base=TOP)], crispness=crispness)
    with pytest.raises(LookupError, match="before planning"):
        Planner(fresh).plan(CRISP)
    assert len([*measure_texture(fresh, CRISP), *measure_morph(fresh, morph)]) > 10
    monkeypatch.setattr(NeuralEngine, "render", None)
    assert not [*measure_texture(fresh, CRISP), *measure_morph(fresh, morph)]
    assert len(Planner(fresh).plan(CRISP).pictures) == 2
    assert len(MorphPlanner(fresh, morph).frame(9).pictures) == 2 + bool(crispness)


def test_a_model_and_its_instant_twin_analyse_their_photo_once(fresh, monkeypatch):
    analysed, features = [], index._features
    monkeypatch.setattr(index, "_features", lambda one: analysed.append(1) or features(one))
    for model in (fresh, fresh.instant):
        generate(model, Texture(size=(32, 32)))
    assert analysed == [1] and fresh.layout is fresh.instant.layout


def test_an_analysis_goes_with_its_exemplar_and_not_with_a_copy():
    model = load_model(GUIDED_MODEL)
    layout = weakref.ref(model.layout)
    copy = pickle.loads(pickle.dumps(model))
    assert np.array_equal(copy.layout, layout()) and copy.layout is not layout()
    del model
    gc.collect()
    assert layout() is None


def test_a_cache_drops_what_was_used_longest_ago_and_keeps_no_failure():
    cache = Cache()
    for key in "abac":
        cache.get("letter", key, key.upper, most=2)
    assert [cache.find("letter", key) for key in "abc"] == ["A", None, "C"]
    tries = iter((0, 4))
    with pytest.raises(ZeroDivisionError):
        cache.get("number", 1, ratio := lambda: 1 / next(tries))
    assert cache.find("number", 1) is None and cache.get("number", 1, ratio) == 0.25

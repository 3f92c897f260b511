from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Texture, find_subtextures, generate, load_model
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.layout.suggest import name_swatch
from scripts.sources.models import SOURCES
from scripts.train_samples import SAMPLES as RECIPES
from tests.support import SAMPLES


@pytest.fixture(scope="module")
def bundled():
    return {path.stem: load_model(path) for path in SAMPLES.glob("*.cooc")}


def test_the_script_trains_them_as_they_are(bundled):
    assert sorted(bundled) == sorted([*RECIPES, *SOURCES])
    for name, recipe in RECIPES.items():
        model = bundled[name]
        facts = model.training
        assert (facts.preset, facts.steps) == (recipe.preset, recipe.steps)
        assert model.detail == recipe.detail
        assert model.swatches == RECIPES[name].swatches


def test_each_is_credited(bundled):
    credits = (SAMPLES / "CREDITS.md").read_text("utf-8")
    assert [name for name in bundled if f"`{name}.cooc`" not in credits] == []


def test_each_shows_what_it_is_there_for(bundled):
    assert bundled["oak_bark"].maps == ("color", "normal", "roughness", "ao")
    assert bundled["willow_bark"].engine.network.steerable
    assert len(bundled["stone_wall"].lattice) == len(bundled["old_wall"].lattice) == 2
    assert len(bundled["procedural_rusty_paint"].maps) == 6
    assert bundled["mossy_oak"].engine.network.steerable


@pytest.mark.parametrize("name", RECIPES)
def test_every_subtexture_has_a_name_and_looks_like_its_crop(bundled, name):
    model = bundled[name]
    assert set(find_subtextures(model).swatches) <= set(model.swatches.values())
    for label, swatch in model.swatches.items():
        crop = model.exemplar.color[crop_box(model.exemplar, swatch).slices]
        made = generate(model, Texture(base=swatch, size=(384, 384)))["color"]
        assert made.mean(axis=(0, 1)) == pytest.approx(crop.mean(axis=(0, 1)), abs=0.08), label
        assert np.std(made) == pytest.approx(np.std(crop), rel=0.35), label


def test_a_crop_of_two_materials_is_named_for_both(bundled):
    model = replace(bundled["procedural_rusty_paint"], swatches={})
    names = [name_swatch(model, one) for one in RECIPES["procedural_rusty_paint"].swatches.values()]
    assert names == ["Light teal", "Brown", "Teal with brown", "Brown with grey"]

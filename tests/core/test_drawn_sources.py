import numpy as np
import pytest

from cooc_blender.core import Layer, Texture, find_wear, generate, load_model
from cooc_blender.core.exemplar.swatch import crop_box
from scripts.sources.models import SOURCES, source_model
from tests.support import LEVEL, SAMPLES, difference

METALS = ("procedural_rust", "procedural_chipped_paint")
HARD_EDGED = ("procedural_chipped_paint", "procedural_lichen")
"""The matte blurs, so one faint pixel of their neutral ground lies along each hard edge."""


@pytest.fixture(scope="module")
def shipped():
    return {name: load_model(SAMPLES / f"{name}.cooc") for name in SOURCES}


def crop(model, swatch, name="color"):
    return model.exemplar.maps[name][crop_box(model.exemplar, swatch).slices]


def test_they_are_small():
    sizes = [(SAMPLES / f"{name}.cooc").stat().st_size for name in SOURCES]
    assert max(sizes) < 2e6 and sum(sizes) < 9e6


def test_the_script_draws_what_is_shipped(shipped):
    drawn = source_model("procedural_dirt").exemplar
    assert difference(drawn.color, shipped["procedural_dirt"].exemplar.color) <= 1.5 * LEVEL


@pytest.mark.parametrize("name", SOURCES)
def test_each_is_instant_with_its_maps_and_its_wear_is_found(shipped, name):
    model, source = shipped[name], SOURCES[name]
    assert model.training is None and not model.lattice
    assert set(model.maps) == {"color", "normal", "roughness", "height"} | (
        {"metallic"} if name in METALS else set()
    )
    assert model.swatches == source.swatches
    assert find_wear(model) == (model.swatches["Clean"], model.swatches[source.worn], True)
    assert crop(model, model.swatches["Clean"]).std(axis=(0, 1)).max() < 0.01


def test_rust_is_rough_and_steel_is_metal(shipped):
    rust, chipped = (shipped[name] for name in METALS)
    assert rust.exemplar.maps["metallic"].max() == 0
    assert crop(rust, rust.swatches["Rust"], "roughness").mean() > 0.85
    assert crop(chipped, chipped.swatches["Bare steel"], "metallic").mean() > 0.85
    assert crop(chipped, chipped.swatches["Clean"], "metallic").max() == 0


@pytest.mark.parametrize("name", SOURCES)
def test_the_clean_ground_leaves_no_fringe(shipped, name):
    model = shipped[name]
    clean, worn, _ = find_wear(model)
    layer = Layer(worn, opacity=0.5, mode="stain" if name == "procedural_dirt" else "grow")
    texture = Texture(over=np.zeros((128, 128, 3)), layers=[layer])
    maps = generate(model, texture, layer_masks=True)
    alpha = maps["layer1"][..., 0]
    shown = alpha > (0.45 if name in HARD_EDGED else 0.15)
    assert 0.15 < shown.mean() < 0.85
    own = maps["color"][shown] / alpha[shown, None]  # Over black, colour is premultiplied.
    start, end = (crop(model, one).mean(axis=(0, 1)) for one in (clean, worn))
    way = np.linalg.norm(own - start, axis=1) / np.linalg.norm(end - start)
    assert (way < 0.5).mean() < 0.005, "those pixels are more like the clean ground than the wear"

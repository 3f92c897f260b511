import tracemalloc

import numpy as np
import pytest

from cooc_blender.core import Layer, Swatch, Texture, generate, generate_files
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.noise import hash_grid, mix_seeds, normal_noise
from cooc_blender.core.engines.neural.convolution import convolve, convolve_doubled, upsample
from cooc_blender.core.engines.neural.generator import run_generator
from cooc_blender.core.engines.neural.network import Conv
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from tests.oracles import literal_convolution
from tests.support import GRASS, LEVEL, ROCK, difference, only_sheet, seam_strength


@pytest.mark.parametrize(
    ("kernel", "inputs", "outputs"), [(1, 9, 5), (3, 8, 32), (3, 48, 32), (3, 32, 12), (5, 200, 90)]
)
def test_convolution_equals_the_literal_one(kernel, inputs, outputs):
    rng = np.random.default_rng(0)
    weight = rng.normal(size=(kernel, kernel, inputs, outputs)).astype(np.float32)
    conv = Conv(weight, rng.normal(size=outputs).astype(np.float32), 0.2)
    image = rng.normal(size=(61, 70, inputs)).astype(np.float32)
    assert difference(convolve(image, conv), literal_convolution(image, conv)) < 1e-3


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("kernel", [1, 3, 5])
def test_convolving_while_doubling_equals_one_after_the_other(kernel, smooth):
    rng = np.random.default_rng(0)
    weight = rng.normal(size=(kernel, kernel, 7, 40)).astype(np.float32)
    image = rng.normal(size=(45, 33, 7)).astype(np.float32)
    wanted = literal_convolution(upsample(image, smooth), Conv(weight, np.zeros(40)))
    assert difference(convolve_doubled(image, weight, smooth), wanted) < 1e-4


@pytest.mark.parametrize("tile", [True, False])
@pytest.mark.parametrize("size", [(512, 384), (333, 290)])
def test_any_region_equals_the_whole(model, size, tile):
    plan = plan_texture(model, Texture(size=size, tile=tile))
    whole = np.clip(run_generator(model.engine.network, only_sheet(plan), plan.box).channels, 0, 1)
    assert difference(render(plan)["color"], whole) <= LEVEL
    for box in (Box(0, 0, 1, 1), Box(37, 101, 150, 33), Box(size[0] - 9, size[1] - 70, 9, 70)):
        assert difference(render(plan, box)["color"], whole[box.slices]) <= LEVEL


@pytest.mark.parametrize("size", [(256, 256), (270, 200), (257, 131), (20, 7), (1, 1)])
def test_the_texture_repeats_exactly_after_its_size(model, size):
    plan = plan_texture(model, Texture(size=size))
    twice = run_generator(
        model.engine.network, only_sheet(plan), Box(0, 0, 2 * size[0], 2 * size[1])
    )
    once = run_generator(model.engine.network, only_sheet(plan), plan.box)
    assert difference(twice.channels, np.tile(once.channels, (2, 2, 1))) <= LEVEL


@pytest.mark.parametrize("size", [(512, 512), (1080, 1080), (514, 770)])
def test_there_is_no_seam(model, size):
    assert seam_strength(generate(model, Texture(base=Swatch(*GRASS), size=size))["color"]) < 1.2


def test_without_tiling_the_edges_are_unrelated(model):
    image = generate(model, Texture(base=Swatch(*ROCK), size=(512, 512), tile=False))["color"]
    assert seam_strength(image) > 1.5


def test_a_seed_decides_the_image_whatever_the_thread_count(model, monkeypatch):
    def made(seed, threads):
        monkeypatch.setenv("OMP_NUM_THREADS", str(threads))
        return generate(model, Texture(size=(400, 300), seed=seed))["color"]

    assert np.array_equal(made(3, 1), made(3, 4))
    assert np.abs(made(3, 2) - made(4, 2)).mean() > 0.02


def test_the_hash_never_changes():
    assert hash_grid((7, -1), np.array([-3]), np.array([0, 5])).tolist() == [
        [4442969128785691132, 6933551697167665649]
    ]


@pytest.mark.parametrize("travel", [0, 0.3, 1.5])
def test_noise_is_white_with_unit_variance(travel):
    noise = normal_noise(mix_seeds(5, travel), 2, 12, np.arange(-50, 150), np.arange(200))
    assert noise.var() == pytest.approx(1, abs=0.02)
    for axis in range(3):
        assert abs((noise * np.roll(noise, 1, axis)).mean()) < 0.01


def test_files_are_written_without_holding_the_image(model, tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def peak(height):
        tracemalloc.start()
        generate_files(model, Texture(base=Swatch(*GRASS), size=(256, height)), tmp_path / "t.png")
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(8192) - peak(512) < 256 * 8192 * 3


@pytest.mark.parametrize(("size", "corner"), [((768, 640), 0), ((768, 640), 30), ((802, 737), 60)])
def test_an_edit_redoes_only_its_surroundings_and_misses_nothing(model, size, corner):
    mask = np.zeros((64, 64), np.float32)
    texture = Texture(base=Swatch(*GRASS), layers=[Layer(Swatch(*ROCK), mask)], size=size)
    before = plan_texture(model, texture)
    image = render(before)["color"]
    dirty = DirtyRegion(before, shown=True)
    assert not dirty.retarget(plan_texture(model, texture))
    mask[corner : corner + 4, corner : corner + 4] = 1
    after = plan_texture(model, texture)
    assert dirty.retarget(after)
    assert 0 < dirty.remaining < 0.5
    while dirty.remaining:
        for box, maps in dirty.render_some():
            image[box.slices] = maps["color"]
    assert difference(image, render(after)["color"]) < 1e-5


def test_pbr_maps_are_well_formed(pbr_model):
    maps = generate(pbr_model, Texture(size=(256, 256)))
    assert tuple(maps) == pbr_model.maps
    assert np.linalg.norm(maps["normal"] * 2 - 1, axis=2) == pytest.approx(1, abs=1e-4)
    for name, image in maps.items():
        real = pbr_model.exemplar.maps[name]
        assert image.mean() == pytest.approx(real.mean(), abs=0.08), name

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    Morph,
    Ramp,
    Steering,
    Swatch,
    Texture,
    bake_morph,
    generate,
    generate_files,
    load_model,
    photo_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import clearance
from cooc_blender.core.engines.patch.index import search_index
from cooc_blender.core.engines.patch.search import synthesize
from cooc_blender.core.model.model_file import save_model
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from tests.support import (
    GRASS,
    LEVEL,
    ROCK,
    difference,
    is_grass,
    is_rock,
    only_sheet,
    right_half,
    seam_strength,
)
from trainer.evaluation.measures import correlation, fine_detail

grass, rock = Swatch(*GRASS), Swatch(*ROCK)
SWIRL = Steering(angle=Ramp("swirl"), scale=Ramp("wave", 0.6, 1.6))


@pytest.fixture(scope="module")
def instant(model):
    return model.instant


def color(model, **settings):
    return generate(model, Texture(**settings))["color"]


def test_the_same_swatches_layers_and_masks_work(instant):
    made = color(instant, base=grass, layers=[Layer(rock, right_half())], size=(640, 256))
    assert is_grass(made[:, 64:256]) and is_rock(made[:, 384:576])


@pytest.mark.parametrize(
    "settings",
    [
        {"size": (384, 320)},
        {"size": (333, 290), "tile": False},
        {"size": (333, 290), "steering": SWIRL},
        {"size": (512, 512), "keep_photo": True},
    ],
)
def test_any_region_equals_the_whole(instant, settings):
    plan = plan_texture(instant, Texture(**settings))
    whole, (width, height) = render(plan)["color"], plan.size
    for box in (Box(0, 0, 1, 1), Box(37, 101, 150, 33), Box(width - 9, height - 70, 9, 70)):
        assert difference(render(plan, box)["color"], whole[box.slices]) < 1e-4


@pytest.mark.parametrize("size", [(256, 192), (270, 131), (20, 7), (1, 1)])
def test_the_texture_repeats_exactly_after_its_size(instant, size):
    plan = plan_texture(instant, Texture(size=size, steering=SWIRL))
    twice = render(plan, Box(0, 0, 2 * size[0], 2 * size[1]))["color"]
    assert difference(twice, np.tile(render(plan)["color"], (2, 2, 1))) < 1e-4


def test_there_is_no_seam(instant):
    assert seam_strength(color(instant, base=grass, size=(500, 420))) < 1.2


def test_seeds_differ_and_the_photo_is_not_handed_back(pbr_model):
    photo = pbr_model.exemplar.color[:512, :512]
    first, again, second = (
        fine_detail(color(pbr_model.instant, base=photo, size=(512, 512), seed=seed))
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert correlation(first, second) < 0.3 and correlation(first, fine_detail(photo)) < 0.05


def test_every_map_follows_the_coordinates_at_full_depth(model):
    green = model.exemplar.color[..., 1]
    ripple = np.linspace(0, 1 / 255, 512, dtype=np.float32)
    instant = photo_model({"color": model.exemplar.color, "height": green * 0.9 + ripple})
    maps = generate(instant, Texture(size=(256, 256)))
    gap = maps["height"][..., 0] - 0.9 * maps["color"][..., 1]
    assert np.quantile(np.abs(gap), 0.99) < 0.006
    assert len(np.unique((maps["height"] * 65535).round())) > 10_000


@pytest.mark.parametrize("steering", [Steering(), SWIRL, Steering(scale=0.25)])
def test_transparent_pixels_are_never_sampled(model, steering):
    alpha = np.ones((512, 512), np.float32)
    alpha[100:400, 30:200] = alpha[::90] = alpha[50::70, 20::60] = 0
    instant = photo_model({"color": np.dstack([model.exemplar.color, alpha])})
    plan = plan_texture(instant, Texture(size=(256, 256), steering=steering))
    nodes = synthesize(search_index(instant), only_sheet(plan), plan.box)
    ys, xs = (np.rint(at).astype(int) for at in (nodes.source.imag, nodes.source.real))
    assert min(ys.min(), xs.min()) >= 0
    for down, across in np.ndindex(5, 5):
        assert alpha[ys + down - 2, xs + across - 2].all()


def test_clearance_never_overstates_the_distance():
    valid = np.random.default_rng(0).random((40, 50)) > 0.005
    holes = np.argwhere(~np.pad(valid, 1)) - 1
    true = np.linalg.norm(np.indices(valid.shape).T[..., None, :] - holes, axis=-1).min(axis=-1).T
    assert (clearance(valid) <= true + 1e-4).all() and (clearance(valid) >= 0.69 * true).all()


def test_steps_between_patches_are_levelled():
    slope = np.add.outer(np.arange(256), np.arange(256)).astype(np.float32) / 510
    made = color(photo_model({"color": np.dstack([slope] * 3)}), size=(384, 384))
    assert np.ptp(made) > 0.3 and np.abs(np.diff(made, axis=0)).max() < 0.03


def test_a_kept_photo_is_made_to_tile_and_takes_paint(pbr_model, model):
    photo = pbr_model.exemplar.color[:400, :440] * np.linspace(0.7, 1, 440)[:, None]
    made = color(photo_model({"color": photo}), keep_photo=True, size=(440, 400))
    assert difference(made[64:-64, 64:-64], photo[64:-64, 64:-64]) < 1 / 255
    assert seam_strength(photo) > 2 and seam_strength(made) < 1.3

    spot = np.zeros((8, 8))
    spot[3:5, 1:3] = 1
    settings = {"keep_photo": True, "tile": False, "size": (640, 512)}
    made = color(model.instant, layers=[Layer(rock, spot)], **settings)
    assert is_rock(made[224:288, 120:200]) and made[:, 540:].std() > 0.05
    assert np.array_equal(made[:, 330:512], model.exemplar.color[:, 330:])


def test_an_edit_is_redone_from_its_middle_and_nothing_is_missed(instant):
    mask = np.zeros((8, 64), np.float32)
    texture = Texture(base=grass, layers=[Layer(rock, mask)], size=(2048, 256))
    before = plan_texture(instant, texture)
    image, dirty = render(before)["color"], DirtyRegion(before, shown=True)
    mask[2:5, 30:34] = 1
    after = plan_texture(instant, texture)
    assert dirty.retarget(after) and dirty.urgent and dirty.remaining < 0.6
    done = []
    while dirty.remaining:
        for box, maps in dirty.render_some():
            image[box.slices] = maps["color"]
            done.append(box)
    assert abs(done[0].x + done[0].width / 2 - 1024) < 128
    assert difference(image, render(after)["color"]) < 1e-4


def test_files_are_written_without_holding_the_image(instant, tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    color(instant, size=(8, 8))

    def peak(height):
        tracemalloc.start()
        generate_files(instant, Texture(base=grass, size=(128, height)), tmp_path / "t.png")
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(8192) - peak(1024) < 128 * 8192 * 3


def test_an_untrained_model_survives_saving(model, tmp_path):
    instant = photo_model({"color": model.exemplar.color})
    save_model(instant, tmp_path / "m.cooc")
    again = load_model(tmp_path / "m.cooc")
    assert again.id == instant.id != model.id
    assert np.array_equal(color(again, size=(64, 64)), color(instant, size=(64, 64)))


def test_each_engine_says_what_needs_the_other(model, tmp_path):
    texture = Texture(size=(64, 64))
    with pytest.raises(CoocError, match="needs a trained model"):
        bake_morph(model.instant, Morph(stops=[texture, texture], travel=1), tmp_path)
    with pytest.raises(CoocError, match="Instant engine"):
        generate(model, replace(texture, keep_photo=True))


@pytest.mark.parametrize(
    "maps", [{}, {"colour": np.ones((200, 200, 3))}, {"color": np.full((200, 200, 3), 255)}]
)
def test_bad_maps_are_refused(maps):
    with pytest.raises(CoocError, match="color"):
        photo_model(maps)


def test_without_tiling_paint_at_one_edge_leaves_the_opposite_one_alone(model):
    mask = np.zeros((64, 64))
    mask[:4] = mask[:, :4] = 1
    texture = Texture(
        layers=[Layer(Swatch(*ROCK), mask)], size=model.exemplar.size, tile=False, keep_photo=True
    )
    made = generate(model.instant, texture)["color"]
    assert difference(made[160:, 160:], model.exemplar.color[160:, 160:]) <= LEVEL
    assert difference(made[:, :32], model.exemplar.color[:, :32]) > 0.2

"""Morphs that grow, and playing any morph from a few stages."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    MeshMask,
    Morph,
    Swatch,
    Texture,
    bake_morph,
    export_morph,
    generate,
    load_model,
)
from cooc_blender.core.base.color import dequantize
from cooc_blender.core.base.steps import finished
from cooc_blender.core.pipeline.animation import Animation
from cooc_blender.core.pipeline.live_morph import playback_steps
from cooc_blender.core.pipeline.morph_planner import morph_planner, morph_strip
from cooc_blender.core.pipeline.morph_stops import grows
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.playback.fitting import time_leg
from cooc_blender.core.playback.playback import encode_timing, ramp
from cooc_blender.core.render import flat
from cooc_blender.core.render.render import render
from tests.meshes import on_cylinder, sheet
from tests.support import GRASS, LEVEL, MOSSY_OAK, ROCK, difference
from trainer.images import read_image

PAINT, RUST, CHIPS = (Swatch(x, y, (192, 192)) for x, y in ((96, 96), (544, 544), (176, 384)))
RAMP = np.linspace(0, 1, 64)[None]


def morph_of(*bases, size=(128, 96), frames=24, on=None, **settings):
    stops = [Texture(base=one, size=size, **{"edition": 3} | (on or {})) for one in bases]
    return Morph(stops=stops, frames=frames, **settings)


def frames_of(model, morph, *numbers):
    planner = morph_planner(model, morph)
    return [render(planner.frame(number))["color"] for number in numbers]


def rusty(color):
    return (color[..., 0] > color[..., 2] + 0.1).mean()


@pytest.mark.parametrize("engine", ["generator", "instant"])
def test_each_frame_of_a_morph_that_grows_is_a_grow_layer(rusty_paint, engine):
    model = rusty_paint.instant if engine == "instant" else rusty_paint
    morph = morph_of(PAINT, RUST, frames=5)
    for number, frame in enumerate(frames_of(model, morph, 1, 2, 3, 4, 5)):
        still = replace(morph.stops[0], layers=[Layer(RUST, opacity=number / 4)])
        assert difference(frame, generate(model, still)["color"]) <= LEVEL


def test_auto_grows_where_colours_differ_but_leaves_invented_detail_to_blend(rusty_paint, model):
    assert grows(rusty_paint, morph_of(PAINT, RUST))
    assert not grows(rusty_paint, morph_of(PAINT, RUST, on={"edition": 1}))
    assert not grows(rusty_paint, morph_of(PAINT, RUST, style="blend"))
    ground = morph_of(Swatch(*GRASS), Swatch(*ROCK))
    assert not grows(model, ground) and grows(model.instant, ground)
    assert grows(model, replace(ground, crispness=0.5))


def test_it_grows_through_several_stops_and_back_to_an_objects_own_maps(rusty_paint):
    tour = frames_of(rusty_paint, morph_of(PAINT, RUST, PAINT, frames=3), 1, 2, 3)
    assert [rusty(one) for one in tour] == pytest.approx([0, 1, 0], abs=0.1)
    blue = np.full((96, 128, 3), (0.2, 0.2, 0.8))
    first, last = frames_of(rusty_paint, morph_of(RUST, None, on={"over": blue}), 1, 24)
    assert rusty(first) > 0.9 and difference(last, blue) < LEVEL


def test_its_strip_grows_from_left_to_right(rusty_paint):
    thirds = np.hsplit(morph_strip(rusty_paint, morph_of(PAINT, RUST), (768, 96))["color"], 3)
    assert [rusty(one) for one in thirds] == pytest.approx([0.15, 0.5, 0.85], abs=0.2)


def test_its_frames_need_no_engine_once_its_pictures_exist(rusty_paint, tmp_path, monkeypatch):
    on = {"mesh": sheet(on_cylinder)}
    morph = morph_of(PAINT, RUST, frames=6, on=on, timing=MeshMask("low"))
    bake_morph(rusty_paint, morph, tmp_path, only=(6, 6))
    monkeypatch.setattr(flat, "margin", lambda sheet: pytest.fail("the engine was run"))
    assert bake_morph(rusty_paint, morph, tmp_path) == 5


def test_a_ramp_is_found_again_from_its_frames():
    times, start, end = np.linspace(0, 1, 33), np.array([0, 0.2, 0.7]), np.array([1, 0.6, 0.9])
    shares = ((times[:, None] - start) / (end - start)).clip(0, 1)[..., None]
    frames = np.rint((20, 200, 90) + shares * np.array([200, -150, 10])).astype(np.uint8)
    assert np.array(time_leg(frames, times)[:2]) == pytest.approx(np.array([start, end]), abs=0.005)


def test_timing_has_more_than_eight_bits_and_can_be_averaged():
    start = np.linspace(0, 0.7, 4000).reshape(2, -1)
    timing = dequantize(encode_timing(start, start + 0.2))
    assert len(np.unique(timing.reshape(-1, 3), axis=0)) > 2500
    filtered = ramp(0.45, list(timing.mean(axis=0).T))
    assert difference(filtered, ((0.45 - start.mean(axis=0)) / 0.2).clip(0, 1)) < 0.002


@pytest.mark.parametrize(
    ("name", "settings", "most"),
    [
        ("rust", {}, 4),
        ("rust", {"easing": "smooth", "repeat": "ping-pong"}, 5),
        ("rust", {"repeat": "loop"}, 8),
        ("rust", {"timing": MeshMask("low"), "on": {"mesh": sheet(on_cylinder)}}, 4),
        ("rust", {"crispness": 0.9, "on": {"edition": 1}, "size": (64, 64)}, 3),
        ("oak", {"style": "blend"}, 3),
        ("grass", {}, 5),
        ("grass", {"timing": RAMP, "size": (1024, 32), "on": {"tile": False}}, 7),
        ("grass", {"repeat": "loop"}, 8),
    ],
)
def test_a_few_stages_play_within_two_levels(rusty_paint, model, name, settings, most):
    oak = load_model(MOSSY_OAK)
    source, *ends = {
        "rust": (rusty_paint, PAINT, RUST),
        "oak": (oak, oak.swatches["Grey bark"], oak.swatches["Moss"]),
        "grass": (model, Swatch(*GRASS), Swatch(*ROCK)),
    }[name]
    morph, numbers = morph_of(*ends, **settings), range(1, 25, 3)
    playback = finished(playback_steps(morph_planner(source, morph).animation()))
    played = [playback.at(morph.progress_at(number)) for number in numbers]
    errors = 255 * np.abs(np.subtract(played, frames_of(source, morph, *numbers)))
    assert errors.mean() < 2 and len(playback.stages) <= most
    assert errors[0].max() < 1 and playback.error == pytest.approx(errors.mean(), abs=1)


def test_a_short_change_in_a_long_animation_is_followed_closely(rusty_paint):
    def stack_at(time):
        layer = Layer(RUST, opacity=float(np.interp(time, (0.5, 0.6), (0, 1))))
        return plan_texture(rusty_paint, replace(morph_of(PAINT).stops[0], layers=[layer]))

    playback = finished(playback_steps(Animation(stack_at, steps=250)))
    errors = [
        255 * np.abs(playback.at(time) - render(stack_at(time))["color"]).mean()
        for time in np.arange(125, 151) / 250
    ]
    assert np.mean(errors) < 1.5 and max(errors) < 4


def test_what_stages_cannot_play_is_sent_to_frames(rusty_paint, tmp_path):
    with pytest.raises(CoocError, match=r"Seed travel.*Bake it as frames"):
        export_morph(rusty_paint, morph_of(PAINT, RUST, travel=1), tmp_path)

    def flicker(time):
        layer = Layer(RUST, opacity=time * 11 % 1)
        return plan_texture(
            rusty_paint, Texture(base=PAINT, layers=[layer], size=(64, 64), edition=3)
        )

    with pytest.raises(CoocError, match=r"8 stages are \d+\.\d levels off.*Bake it as frames"):
        finished(playback_steps(Animation(flicker)))
    assert not list(tmp_path.iterdir())


def test_a_flipbook_has_the_true_frames_row_by_row(rusty_paint, tmp_path):
    morph = morph_of(PAINT, RUST, size=(48, 32), frames=6, travel=0.5)
    color, *others = export_morph(rusty_paint, morph, tmp_path, preset="flipbook")
    cells = read_image(color)[..., :3].reshape(2, 32, 3, 48, 3).swapaxes(1, 2).reshape(6, 32, 48, 3)
    assert color.name == "flipbook_3x2.png" and len(others) == 5
    assert difference(cells, frames_of(rusty_paint, morph, *range(1, 7))) <= LEVEL


def test_an_export_replaces_only_coocs_own_files(rusty_paint, tmp_path):
    morph = morph_of(PAINT, RUST, size=(64, 64))
    export_morph(rusty_paint, morph, tmp_path)
    (tmp_path / "color9.png").write_text("mine")
    files = export_morph(rusty_paint, morph, tmp_path, preset="unity")
    assert set(tmp_path.iterdir()) == {*files, tmp_path / "color9.png"}
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(CoocError, match=r"index\.html was not made by Cooc"):
        export_morph(rusty_paint, morph, tmp_path)
    assert all(path.exists() for path in files)

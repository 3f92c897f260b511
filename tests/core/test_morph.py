import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import CoocError, Layer, Morph, Swatch, Texture, bake_morph
from cooc_blender.core.pipeline.morph_planner import morph_grid, morph_planner, morph_strip
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.pipeline.sequence import bake_frames
from cooc_blender.core.render.render import render
from tests.support import GRASS, ROCK, is_grass, is_rock, right_half

grass, rock = (Texture(base=Swatch(*at), size=(128, 128)) for at in (GRASS, ROCK))
MORPH = Morph(stops=[grass, rock], frames=5)


def layouts(model, **changes):
    morph = replace(MORPH, **changes)
    planner = morph_planner(model, morph)
    return np.array([planner.frame(number + 1).base.layout for number in range(morph.frames)])


def frames(model, morph):
    planner = morph_planner(model, morph)
    return np.array([render(planner.frame(n + 1))["color"] for n in range(morph.frames)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_it_passes_through_every_stop(model):
    painted = replace(grass, layers=[Layer(rock.base, right_half())])
    found = layouts(model, stops=[grass, painted, rock])
    for index, stop in ((0, grass), (2, painted), (4, rock)):
        assert found[index] == pytest.approx(plan_texture(model, stop).base.layout, abs=1e-6)


def test_the_middle_is_no_cross_fade(model):
    first, _, middle, _, last = frames(model, MORPH)
    assert np.abs(middle - (first + last) / 2).mean() > 0.1 * np.abs(first - last).mean()


def test_overshoot_goes_further_and_stays_valid(model):
    rougher = replace(rock, base=Swatch(290, 256))
    plain, beyond = (layouts(model, stops=[rougher, rock], overshoot=more) for more in (0, 1))
    assert np.abs(beyond[0] - beyond[-1]).sum() > 1.2 * np.abs(plain[0] - plain[-1]).sum()
    assert beyond.min() >= 0
    assert beyond.sum(axis=(3, 4)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("easing", "share"), [("in", 1 / 16), ("out", 7 / 16), ("smooth", 5 / 32)])
def test_easing(model, easing, share):
    found = layouts(model, easing=easing)
    assert found[1] == pytest.approx(found[0] + share * (found[4] - found[0]), abs=1e-5)


@pytest.mark.parametrize("repeat", ["loop", "ping-pong"])
@pytest.mark.parametrize("travel", [0, 2])
def test_a_repeat_closes_like_any_other_step(model, repeat, travel):
    images = frames(model, replace(MORPH, frames=12, repeat=repeat, travel=travel))
    steps = np.abs(images - np.roll(images, 1, axis=0)).mean(axis=(1, 2, 3))
    assert 0.6 < steps[0] / steps[1] < 1.6


def test_a_loop_and_a_ping_pong_return_by_different_ways(model):
    stops = [grass, replace(rock, base=Swatch(256, 256)), rock]
    loop, back = (layouts(model, stops=stops, frames=12, repeat=r) for r in ("loop", "ping-pong"))
    assert back[3] == pytest.approx(back[9], abs=1e-5)
    assert loop[10] == pytest.approx((loop[8] + loop[0]) / 2, abs=1e-5)


def test_travel_changes_details_and_keeps_contrast(model):
    still = replace(grass, size=(256, 256))
    first, middle, last = frames(model, Morph(stops=[still, still], frames=3, travel=1))
    assert np.abs(first - last).mean() > 0.02
    assert middle.std() == pytest.approx(first.std(), rel=0.1)


def test_a_timing_map_turns_dark_places_first(model):
    wide = replace(grass, size=(640, 128), tile=False)
    first, middle, last = frames(model, Morph(stops=[wide, rock], frames=3, timing=right_half()))
    assert is_grass(first) and is_rock(last)
    assert is_rock(middle[:, :240]) and is_grass(middle[:, -240:])


def test_the_stills(model):
    strip, grid = morph_strip(model, MORPH, (768, 96))["color"], morph_grid(model, MORPH, 3, 2)
    assert is_grass(strip[:, :48]) and is_rock(strip[:, -48:])
    assert is_grass(grid[:192, :192]) and is_rock(grid[-192:, -192:])
    assert np.abs(grid[:192, :192] - grid[-192:, :192]).mean() > 0.01


def test_parts_equal_the_whole(pbr_model, tmp_path):
    morph = replace(MORPH, travel=1)
    assert bake_morph(pbr_model, morph, tmp_path / "whole") == 5
    assert bake_morph(pbr_model, morph, tmp_path / "parts", only=(4, 99)) == 2
    assert bake_morph(pbr_model, morph, tmp_path / "parts", only=(1, 3)) == 3
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
    assert {"color_0001.png", "normal_0005.png"} <= contents(tmp_path / "whole").keys()


def test_an_interrupted_bake_leaves_whole_frames_and_resumes(model, tmp_path):
    steps = bake_frames(morph_planner(model, MORPH).frame, 5, tmp_path)
    next(progress for progress in steps if progress.written == 2)
    next(steps)
    steps.close()
    assert sorted(contents(tmp_path)) == ["color_0001.png", "color_0002.png"]
    assert bake_morph(model, MORPH, tmp_path) == 3
    assert bake_morph(model, MORPH, tmp_path) == 0


def test_stale_damaged_and_surplus_frames_do_not_remain(model, tmp_path):
    bake_morph(model, MORPH, tmp_path / "old")
    cut = tmp_path / "old" / "color_0001.png"
    cut.write_bytes(cut.read_bytes()[:900])
    edited = replace(MORPH, frames=3)
    for name in ("old", "fresh"):
        assert bake_morph(model, edited, tmp_path / name) == 3
    assert contents(tmp_path / "old") == contents(tmp_path / "fresh")


def test_files_of_the_users_are_never_replaced_or_removed(model, tmp_path):
    for name in ("color_0002.png", "color_0099.png"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(CoocError, match="not made by Cooc"):
        bake_morph(model, MORPH, tmp_path)
    (tmp_path / "color_0002.png").unlink()
    bake_morph(model, MORPH, tmp_path)
    assert (tmp_path / "color_0099.png").read_text() == "mine"


def test_memory_does_not_grow_with_the_frames(model, tmp_path):
    def peak(count):
        tracemalloc.start()
        bake_morph(model, replace(MORPH, frames=count, travel=3), tmp_path / str(count))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(40) < 1.1 * peak(4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stops": [grass]}, "two stops"),
        ({"frames": 1}, "frames"),
        ({"easing": "smoth"}, "'smooth'"),
    ],
)
def test_a_bad_morph_is_refused(model, change, message):
    with pytest.raises(CoocError, match=message):
        morph_planner(model, replace(MORPH, **change))

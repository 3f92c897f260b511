from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cooc_blender.core import CoocError, Ramp, Steering, Swatch, Texture, generate, photo_model
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import resize
from cooc_blender.core.exemplar.flow import dominant_direction, flow_directions
from cooc_blender.core.jobs.notation import parse_control
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from cooc_blender.core.sheet.steering import steering_fields
from tests.support import LEVEL, ROCK, angle_between, difference, right_half
from trainer.evaluation.measures import blur

ROCKY = Texture(base=Swatch(*ROCK), size=(256, 128))


def feature_size(image):
    """The distance in pixels, averaged over both axes, at which the picture's likeness to itself
    has halved. Changes wider than 65 pixels do not count."""
    grey = (image - blur(image, 65)).mean(axis=2)
    likeness = np.fft.irfft2(np.abs(np.fft.rfft2(grey)) ** 2, grey.shape)
    both = (likeness[0, :32] + likeness[:32, 0]) / (2 * likeness[0, 0])
    return float(np.interp(-0.5, -np.minimum.accumulate(both), np.arange(32)))


def steered(model, size=(384, 384), **controls):
    return generate(model, Texture(size=size, steering=Steering(**controls)))


def test_a_direction_is_anticlockwise_from_the_right():
    ys, xs = np.indices((200, 200))
    rising = np.sin((xs * np.sin(np.radians(30)) + ys * np.cos(np.radians(30))) / 4)
    assert dominant_direction(np.dstack([rising] * 3)) == pytest.approx(30, abs=1)


@pytest.mark.parametrize("angle", [30, 60, 90])
def test_bark_runs_at_the_angle(pbr_model, angle):
    made = steered(pbr_model.instant, angle=angle)["color"]
    assert angle_between(dominant_direction(made), pbr_model.dominant_angle + angle) < 10


def test_bark_runs_round_a_swirl(pbr_model):
    made = steered(pbr_model.instant, (768, 768), angle=Ramp("swirl"))["color"]
    misses = []
    for bearing in range(0, 360, 45):
        at = 384 + 384j + 260 * np.exp(-1j * np.radians(bearing))
        piece = made[Box(round(at.real) - 80, round(at.imag) - 80, 160, 160).slices]
        misses.append(angle_between(dominant_direction(piece), pbr_model.dominant_angle + bearing))
    assert np.mean(misses) < 10


@pytest.mark.parametrize("scale", [0.6, 1.5])
def test_scale_changes_the_size_of_features(scale):
    blobs = photo_model({"color": resize(np.random.default_rng(0).random((64, 64, 3)), (384, 384))})
    plain, scaled = (feature_size(steered(blobs, scale=s)["color"]) for s in (1, scale))
    assert scaled / plain == pytest.approx(scale, rel=0.15)


def test_normals_turn_with_the_texture(model):
    tilted = np.broadcast_to(np.float32([0.8, 0.5, 0.9]), (512, 512, 3))
    instant = photo_model({"color": model.exemplar.color, "normal": tilted})
    normal = steered(instant, (64, 64), angle=90, scale=2)["normal"]
    assert difference(normal, [0.5, 0.8, 0.9]) < 0.01


@pytest.mark.parametrize("engine", ["generator", "patches"])
@pytest.mark.parametrize(
    ("name", "amount", "measure", "least", "most"),
    [
        ("brightness", -1, np.mean, 0.49, 0.51),
        ("contrast", -0.5, np.std, 0.49, 0.52),
        ("tint", 1, lambda c: c[..., 2].mean(), 0.3, 0.4),
        ("blur", 3, lambda c: np.diff(c, axis=0).std(), 0.05, 0.5),
        ("emboss", 1, lambda c: np.diff(c, axis=0).std(), 1.3, 5),
    ],
)
def test_a_filter_acts_only_where_its_image_is_on(
    model, engine, name, amount, measure, least, most
):
    model = model if engine == "generator" else model.instant
    steering = Steering(**{name: Ramp(right_half(), 0, amount)})
    plain, made = (generate(model, t)["color"] for t in (ROCKY, replace(ROCKY, steering=steering)))
    assert difference(made[:, :120], plain[:, :120]) <= LEVEL
    assert least < measure(made[:, 136:]) / measure(plain[:, 136:]) < most


def test_filtered_regions_equal_the_whole_and_tile(model):
    steering = Steering(blur=Ramp("wave", 0, 8, 45), emboss=1, brightness=Ramp("wave"))
    plan = plan_texture(model, replace(ROCKY, steering=steering))
    whole, box = render(plan)["color"], Box(30, 40, 50, 20)
    assert difference(render(plan, box)["color"], whole[box.slices]) <= LEVEL
    across_seam = render(plan, Box(-16, -16, 32, 32))["color"]
    assert difference(across_seam, np.roll(whole, (16, 16), (0, 1))[:32, :32]) <= LEVEL


def test_patterns():
    def field(ramp):
        return steering_fields(Steering(tint=ramp), (64, 64))["tint"][..., 0]

    upward = field(Ramp("gradient", 0.2, 0.6, direction=90))
    assert (upward[-1, 9], upward[0, 9]) == pytest.approx((0.2, 0.6), abs=0.01)
    assert field(Ramp("wave", count=2))[5, ::16] == pytest.approx([0, 1, 0, 1], abs=0.02)
    assert np.ptp(field(Ramp("swirl"))) > 0.99
    assert not steering_fields(Steering(angle=360, scale=np.ones((3, 3))), (64, 64))


def test_painting_a_control_redoes_only_its_surroundings(model):
    image = np.full((16, 64), 0.1)
    texture = replace(ROCKY, size=(2048, 256), steering=Steering(brightness=image))
    dirty = DirtyRegion(plan_texture(model, texture), shown=True)
    shown = generate(model, texture)["color"]
    image[4, 30] = 1
    assert dirty.retarget(plan_texture(model, texture))
    assert 0 < dirty.remaining < 0.3
    fresh = generate(model, texture)["color"]
    assert difference(shown, fresh) > 0.2
    while dirty.remaining:
        for box, maps in dirty.render_some():
            shown[box.slices] = maps["color"]
    assert difference(shown, fresh) <= LEVEL


def test_strokes_lead_the_flow_whichever_way_they_were_drawn():
    left, right = [(0.1, 0.4), (0.1, 0.6)], [(0.95, 0.55), (0.85, 0.45)]
    found = flow_directions(np.array([left, right]), (512, 512), tile=False)[48]
    assert found[[9, 48, 86]] == pytest.approx([90, 70, 45], abs=8)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-30", -30),
        ("Swirl:45", ("swirl", (45,))),
        ("wave:-.5:1:90:3", ("wave", (-0.5, 1, 90, 3))),
        ("C:/maps/a.png:0:90", (Path("C:/maps/a.png"), (0, 90))),
    ],
)
def test_notation(text, expected):
    assert parse_control(text) == expected


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"angle": 30}, "as steerable"),
        ({"blur": float("nan")}, "blur"),
        ({"tint": Ramp("wiggle")}, "gradient"),
        ({"tint": 1, "tint_color": (1, 2)}, "three numbers"),
        ({"emboss": np.zeros(3)}, "height, width"),
    ],
)
def test_bad_steering_is_refused(model, controls, message):
    with pytest.raises(CoocError, match=message):
        steered(model, **controls)

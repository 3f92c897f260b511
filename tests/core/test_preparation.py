"""Evening out, straightening and cropping a photo, its faults, and estimating its maps."""

import numpy as np
import pytest

from cooc_blender.core import CoocError, Preparation, load_model, prepare_photo
from cooc_blender.core.base.color import brightness, to_linear
from cooc_blender.core.base.filters import gaussian_blur, resize
from cooc_blender.core.preparation.faults import find_faults
from tests.phone_photos import light, lit, slanted
from tests.support import LEVEL, SAMPLES, difference

NAMES = ["oak_bark", "willow_bark", "stone_wall", "procedural_rusty_paint", "grass_and_rock"]


@pytest.fixture(scope="module")
def photos():
    return {name: load_model(SAMPLES / f"{name}.cooc").exemplar.color for name in NAMES}


def prepared(color, **steps):
    return prepare_photo({"color": color}, Preparation(**steps))["color"]


def unevenness(color, even):
    sums = (gaussian_blur(brightness(to_linear(one)), 12) for one in (color, even))
    return np.log(np.divide(*sums)).std()


def likeness(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("how", [{}, {"across": -0.2, "down": 0.3, "vignette": 0.25}])
def test_a_gradient_and_a_vignette_go(photos, name, how):
    even = photos[name]
    spoiled = lit(even, light(even.shape, **how))
    evened = prepared(spoiled, even_light=True)[..., :3]
    assert unevenness(evened, even) <= 0.4 * unevenness(spoiled, even)


@pytest.mark.parametrize("name", NAMES)
def test_an_even_photo_stays_even_if_one_half_is_a_darker_material(photos, name):
    assert np.abs(prepared(photos[name], even_light=True)[..., :3] - photos[name]).mean() < 0.012


def test_what_is_painted_out_takes_no_part_in_the_light(photos):
    even, mask = photos["oak_bark"], np.zeros((8, 8))
    spoiled, mask[:4, :3] = even.copy(), 1
    spoiled[:300, :220] *= 0.2
    result = prepared(spoiled, mask=mask, even_light=True)
    assert not result[:300, :220, 3].any() and result[380:, :, 3].all()
    assert difference(result[380:, :, :3], even[380:]) < 0.02


@pytest.mark.parametrize(("tilt", "turn", "focal"), [(30, 20, 0.9), (-25, 35, 1.6), (40, 0, 0.8)])
def test_straightening_gives_back_the_picture_and_its_proportions(photos, tilt, turn, focal):
    straight = photos["stone_wall"][:360]
    photo, corners = slanted(straight, tilt, turn, focal)
    result = prepared(photo, corners=corners)
    assert result.shape[1] / result.shape[0] == pytest.approx(512 / 360, rel=0.01)
    assert likeness(resize(result[..., :3], (256, 180)), resize(straight, (256, 180))) > 0.97
    assert np.array_equal(prepared(photo, corners=[corners[n] for n in (2, 0, 3, 1)]), result)
    cropped = prepared(photo, corners=corners, crop=(40, 30, 200, 150))
    assert difference(cropped, result[30:180, 40:240]) <= LEVEL


def test_a_crop_alone_keeps_its_pixels_and_beyond_the_photo_is_transparent(photos):
    photo = photos["oak_bark"]
    assert difference(prepared(photo, crop=(9, 20, 9999, 130))[..., :3], photo[20:150, 9:]) < 1e-4
    wider = prepared(photo, corners=[(-40, 0), (300, 0), (300, 300), (-40, 300)])
    assert not wider[:, :39, 3].any() and wider[:, 41:, 3].all()


def test_a_normal_map_turns_with_its_photo():
    ramp = np.tile(np.linspace(0, 1, 400, dtype=np.float32), (400, 1))
    maps = {"color": np.dstack([ramp] * 3), "normal": np.full((400, 400, 3), (0.3, 0.5, 0.95))}
    steps = Preparation(corners=[(150, 50), (350, 150), (250, 350), (50, 250)])
    result = prepare_photo(maps, steps)
    down, across = (one.mean() for one in np.gradient(result["color"][..., 0]))
    x, y = result["normal"][100, 100, :2] - 0.5
    assert np.angle(x + 1j * y) == pytest.approx(np.angle(-across + 1j * down), abs=0.02)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ({"corners": [(0, 0), (9, 0), (9, 9)]}, "four corners"),
        ({"corners": [(0, 0), (100, 100), (200, 200), (0, 200)]}, "no rectangle"),
        ({"corners": [(5, 5)] * 4}, "no rectangle"),
        ({"corners": [(0, 0), (4000, 0), (4000, 3000), (0, 3000)]}, "outside the photo"),
        ({"corners": [(0, 0), (np.nan, 0), (99, 99), (0, 99)]}, "outside the photo"),
        ({"crop": (900, 0, 200, 200)}, "leaves nothing"),
        ({"crop": (0, 0, -5, 200)}, "leaves nothing"),
        ({"mask": np.ones((4, 4))}, "Nothing is left"),
        ({"mask": np.ones((4, 4, 3))}, "height, width"),
        ({"max_size": 3}, "largest size"),
    ],
)
def test_a_step_that_cannot_be_done_is_named(photos, steps, cause):
    with pytest.raises(CoocError, match=cause):
        prepared(photos["oak_bark"], **steps)


def test_each_fault_comes_with_its_remedy(photos):
    def steps(color):
        return [fault.step for fault in find_faults(color, np.ones(color.shape[:2], bool))]

    oak = photos["oak_bark"]
    blurred = gaussian_blur(oak, 2.5)
    assert [steps(photo) for photo in photos.values()] == [[]] * len(photos)
    assert steps(lit(oak, light(oak.shape))) == ["even_light"]
    assert steps(blurred) == ["max_size"]
    assert steps(np.vstack([blurred[:320], oak[320:]])) == ["crop"]
    assert steps(np.minimum(oak * 2.6, 1)) == ["mask"] and "mask" in steps((oak - 0.22).clip(0))
    assert steps(np.full((200, 200, 3), 0.5, np.float32)) == []


@pytest.mark.parametrize("name", ["oak_bark", "stone_wall"])
def test_estimated_normals_agree_with_the_measured_ones_and_with_their_height(name):
    real = load_model(SAMPLES / f"{name}.cooc").exemplar.maps
    guess = prepare_photo({"color": real["color"]}, Preparation(estimate_maps=True))
    normal, (down, across) = guess["normal"] * 2 - 1, np.gradient(guess["height"][..., 0])
    assert likeness(normal[..., :2], real["normal"][..., :2]) > 0.25
    assert likeness(normal[..., 0], -across) > 0.95 and likeness(normal[..., 1], down) > 0.95
    assert difference(np.linalg.norm(normal, axis=2), 1) < 1e-4
    assert guess["roughness"].mean() > 0.65 and guess["roughness"].std() > 0.02


def test_a_faint_pattern_gets_faint_relief_and_real_maps_are_kept(photos):
    oak, steps = photos["oak_bark"], Preparation(estimate_maps=True)
    strong, faint = (prepare_photo({"color": one}, steps) for one in (oak, 0.6 + oak / 10))
    assert faint["normal"][..., 0].std() < strong["normal"][..., 0].std() / 3
    assert list(prepare_photo({"color": oak, "ao": oak[..., 0]}, steps)) == ["color", "ao"]


@pytest.mark.parametrize("mortar", [0.15, 0.8])
def test_the_joints_of_a_wall_lie_deep_whether_dark_or_pale(mortar):
    y, x = np.indices((400, 400))
    joints = (y % 24 < 4) | ((x + y // 24 * 28) % 56 < 4)
    grain = np.random.default_rng(0).normal(0, 0.02, (400, 400, 1))
    color = np.where(joints[..., None], mortar, (0.55, 0.3, 0.25)) + grain
    height = prepare_photo({"color": color}, Preparation(estimate_maps=True))["height"]
    assert height[joints].mean() < height[~joints].mean() - 0.1

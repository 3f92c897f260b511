"""Photos at their full size: the residual, its file, and the grain that it gives."""

import zipfile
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
    generate,
    load_model,
    photo_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import enlarge, gaussian_blur, resize
from cooc_blender.core.exemplar.building import join
from cooc_blender.core.exemplar.residual import Residual
from cooc_blender.core.exemplar.scale import scale_of
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.formats import dct
from cooc_blender.core.model.model_file import file_version, save_model
from cooc_blender.core.model.photos import with_scale
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.morph_planner import morph_planner, morph_strip
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.flat import render_sheet
from cooc_blender.core.render.render import render
from tests.large_photos import GRAIN, PAINT, STONE, blobs, flaking, grain_of, grainy
from tests.meshes import on_ball, on_wall, sheet
from tests.support import GUIDED_MODEL, LEVEL, MODEL, difference, right_half

CLEAN, BARE = Swatch(60, 512), Swatch(960, 512)
SMALL = Texture(size=(384, 256), base=CLEAN)


@pytest.fixture(scope="module")
def photo():
    return flaking(1024)


@pytest.fixture(scope="module")
def large(photo):
    return photo_model(photo, feature_size=512)


def magnified(path):
    """A trained model, as if its photo had been four times as large, with a grain."""
    model = load_model(path)
    size = tuple(4 * side for side in model.exemplar.size)
    maps = {name: grainy(resize(one, size)) for name, one in model.exemplar.maps.items()}
    residual = photo_model(maps, feature_size=512).exemplar.residual
    return replace(model, exemplar=replace(model.exemplar, residual=residual))


@pytest.fixture(scope="module")
def engines(large):
    return {"instant": large, "photo": magnified(GUIDED_MODEL), "invented": magnified(MODEL)}


def test_enlarging_is_exact_on_a_slope():
    ramp = np.arange(10, dtype=np.float32) + 100 * np.arange(8, dtype=np.float32)[:, None]
    got = enlarge(ramp, Box(0, 0, 10, 8), 4, Box(9, 10, 20, 12))
    xs, ys = ((np.arange(*ends) + 0.5) / 4 - 0.5 for ends in ((9, 29), (10, 22)))
    assert difference(got, xs + 100 * ys[:, None]) < 1e-3


def test_the_scale_follows_the_size_of_the_things_in_the_photo():
    fine, coarse = (
        {"color": grainy(0.5 + 0.1 * blobs(1536, one)[..., None] + np.zeros(3))} for one in (2, 40)
    )
    assert [photo_model(one, edition=3).zoom for one in (fine, coarse)] == [2, 4]
    assert photo_model(fine, edition=3, max_size=2048).zoom == 1
    assert photo_model(fine, feature_size=1000).exemplar.feature_size == 1024
    assert photo_model(fine, feature_size=4096).zoom == 8, "an exemplar needs 128 pixels"
    assert photo_model(coarse, edition=2).exemplar.residual is None
    with pytest.raises(CoocError, match="feature size is 50"):
        photo_model(fine, feature_size=50)


def test_swatches_are_as_large_as_the_scale_needs_and_stay_where_they_are(large):
    assert crop_box(large.exemplar, Swatch(512, 512)).enlarged(4) == Box(256, 256, 512, 512)
    finer = with_scale(large, scale_of(3, None, 256), print)
    assert crop_box(finer.exemplar, Swatch(512, 512)).enlarged(2) == Box(384, 384, 256, 256)
    assert grain_of(generate(finer, SMALL)["color"]) == pytest.approx(GRAIN, rel=0.1)


def test_a_kept_photo_of_any_size_has_its_own_pixels(photo):
    odd = {name: image[:541, :603] for name, image in photo.items()}
    model = photo_model(odd, feature_size=512)
    kept = generate(model, Texture(size=(603, 541), tile=False, keep_photo=True))
    assert model.zoom == 4 and model.exemplar.full_size == (603, 541)
    for name in ("color", "height"):
        assert difference(kept[name][8:-8, 8:-8], odd[name][8:-8, 8:-8]) <= LEVEL


def test_photos_of_several_sizes_are_joined_at_one_scale(photo, large):
    small = photo_model({name: one[:300, :300] for name, one in photo.items()}, edition=3)
    both = join([large.exemplar, small.exemplar])
    assert both.zoom == 2
    for one, side in zip(both.photos, (1024, 300), strict=True):
        color = both.full_images(one)["color"][..., :3]
        assert np.abs(color - photo["color"][:side, :side]).mean() < LEVEL


@pytest.mark.parametrize(
    ("engine", "settings"),
    [
        ("instant", {}),
        ("instant", {"steering": Steering(angle=Ramp("wave", -20, 20), blur=0.2)}),
        ("photo", {}),
        ("photo", {"photo_shapes": 0.5}),
        ("invented", {}),
    ],
)
def test_every_engine_has_the_grain_tiles_and_makes_any_part_alone(engines, engine, settings):
    model = engines[engine]
    stack = plan_texture(model, Texture(size=(384, 256), **settings))
    whole = render(stack)["color"]
    assert stack.edition.number == 3
    assert 0.6 * GRAIN < grain_of(whole) < 1.4 * GRAIN
    (sheet,) = stack.base.sheets[0].values()
    beyond = render_sheet(model, sheet, Box(384 - 20, -20, 40, 40))[..., :3].clip(0, 1)
    assert difference(beyond, np.roll(whole, (20, 20), (0, 1))[:40, :40]) <= LEVEL
    for box in (Box(101, 37, 90, 70), Box(0, 250, 33, 6)):
        assert (
            difference(render_sheet(model, sheet, box)[..., :3].clip(0, 1), whole[box.slices])
            <= LEVEL
        )


@pytest.mark.parametrize("angle", [0, 90])
def test_the_grain_of_the_normals_turns_with_its_patches(large, angle):
    maps = generate(large, replace(SMALL, size=(512, 512), steering=Steering(angle=angle)))
    down, across = np.gradient(maps["height"][..., 0])
    for slope, axis in ((-across, 0), (down, 1)):
        assert np.corrcoef(slope.ravel(), maps["normal"][..., axis].ravel())[0, 1] > 0.9


@pytest.mark.parametrize(("size", "zoom"), [(256, 2), (128, 1)])
def test_grain_that_cannot_show_is_not_made_and_does_not_alias(large, size, zoom):
    full, stack = (
        plan_texture(large, replace(SMALL, size=(one, one), span=512)) for one in (512, size)
    )
    assert (full.paper.zoom, stack.paper.zoom) == (4, zoom)
    reduced, made = resize(render(full)["color"], (size, size)), render(stack)["color"]
    assert np.abs(made - reduced).mean() < 0.1 * GRAIN
    assert grain_of(made) == pytest.approx(grain_of(reduced), rel=0.15)


def test_a_grow_layer_has_sharp_borders_and_no_specks_from_the_clean_grain(large):
    red = np.full((768, 768, 3), (0.9, 0, 0), np.float32)
    layer = Layer(Swatch(1000, 512, (200, 512)), opacity=0.4, clean=Swatch(20, 512, (200, 512)))
    maps = generate(large, Texture(over=red, layers=[layer]), layer_masks=True)
    covered = maps["layer1"][..., 0]
    coarse = Texture(over=red[::4, ::4], layers=[layer], span=768)
    enlarged = resize(generate(large, coarse, layer_masks=True)["layer1"][..., 0], (768, 768))
    steepest = [np.quantile(np.abs(np.diff(one)), 0.998) for one in (covered, enlarged)]
    assert np.abs(covered - enlarged).mean() < 0.05 and steepest[0] > 2 * steepest[1]
    assert (covered[gaussian_blur(covered, 6) < 0.05] > 0.2).mean() < 0.002
    assert maps["color"][covered > 0.99].std(axis=0)[1] == pytest.approx(GRAIN, rel=0.4)


@pytest.mark.parametrize("mode", ["grow", "blend"])
def test_a_surface_has_the_grain_and_follows_a_stroke(large, mode):
    texture = replace(
        SMALL,
        size=(256, 256),
        mesh=sheet(on_wall),
        layers=[Layer(BARE, right_half() * 0, mode=mode)],
        edition=3,
    )
    region = DirtyRegion(plan_texture(large, texture))
    shown = np.zeros((256, 256, 3), np.float32)
    for mask in (0, 1):
        stack = plan_texture(
            large, replace(texture, layers=[Layer(BARE, right_half() * mask, mode=mode)])
        )
        region.retarget(stack)
        while region.remaining:
            for box, maps in region.render_some():
                shown[box.slices] = maps["color"]
    assert difference(shown, render(stack)["color"]) <= LEVEL
    left, right = shown[20:-20, 20:60], shown[20:-20, -60:-20]
    assert left.mean() > right.mean() + 0.2 and min(map(grain_of, (left, right))) > 0.5 * GRAIN


def test_a_layer_keeps_its_size_over_a_base_of_another_scale(large, model):
    def covered(base):
        texture = Texture(
            base=Swatch(60, 60),
            size=(256, 256),
            layers=[Layer(BARE, model=large, see_through=False)],
        )
        return generate(base, texture)["color"]

    assert difference(covered(model), covered(photo_model(flaking(), feature_size=256))) <= LEVEL


@pytest.mark.parametrize("engine", ["photo", "invented"])
def test_the_grain_of_a_morph_does_not_flicker(engines, engine):
    stops = [
        Texture(base=Swatch(x, 96), size=(192, 192))
        for x in (48, 160 if engine == "photo" else 420)
    ]
    planner = morph_planner(engines[engine], Morph(stops=stops, frames=2001, style="blend"))
    first, second, last = (render(planner.frame(one))["color"] for one in (1000, 1001, 2001))
    assert np.abs(second - first).mean() < 0.05 * np.abs(last - first).mean()


def test_a_model_file_has_version_3_and_loses_little_and_only_once(large, photo, tmp_path):
    save_model(large, tmp_path / "a.cooc")
    loaded = load_model(tmp_path / "a.cooc")
    save_model(loaded, tmp_path / "b.cooc")
    assert file_version(loaded) == 3 and load_model(tmp_path / "b.cooc").id == loaded.id
    for name, image in loaded.exemplar.full_images(loaded.exemplar.photos[0]).items():
        assert np.abs(image - photo[name][..., :1])[..., 0].mean() < 0.7 * LEVEL
    assert file_version(photo_model(flaking(256), edition=3)) == 1


def test_packing_keeps_to_its_budget_even_for_noise():
    noise = np.random.default_rng(0).normal(0, 20, (200, 203, 8)).astype(np.int8)
    packed = dct.pack_image(noise, most := noise.size * 3 // 8)
    assert 0.75 * most < sum(map(len, packed.strips)) <= most
    assert np.abs(dct.unpack_image(packed) - noise.astype(int)).mean() < 0.3 * packed.step


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'"zoom": 4', b'"zoom": 8'), (b'"zoom": 4', b'"zoom": 3'), (b'"step": 2', b'"step": 0')],
)
def test_a_wrong_residual_is_called_damaged(large, tmp_path, old, new):
    save_model(large, tmp_path / "a.cooc")
    with (
        zipfile.ZipFile(tmp_path / "a.cooc") as good,
        zipfile.ZipFile(tmp_path / "b.cooc", "w") as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(old, new))
    with pytest.raises(CoocError, match="is damaged"):
        load_model(tmp_path / "b.cooc")


def test_a_wrong_strip_is_called_damaged_when_it_is_needed(large):
    residual = large.exemplar.residual
    for strip in (b"no zlib", residual.packed.strips[0][:-9]):
        packed = residual.packed._replace(strips=(strip, *residual.packed.strips[1:]))
        with pytest.raises(CoocError, match="full-size photo is damaged"):
            Residual(4, residual.units, packed).at(2)


def test_the_two_materials_are_where_they_were_asked_for(large):
    color = generate(
        large, replace(SMALL, size=(1024, 128), tile=False, layers=[Layer(BARE, right_half())])
    )["color"]
    assert difference(np.median(color[:, :400], axis=(0, 1)), PAINT) < 0.05
    assert difference(np.median(color[:, -400:], axis=(0, 1)), STONE) < 0.05


def test_a_surface_keeps_its_look_at_every_size(large):
    texture = Texture(mesh=sheet(on_ball), density=150, size=(512, 512))
    sharp, soft = (plan_texture(large, replace(texture, size=(one, one))) for one in (512, 128))
    assert sharp.base.paper.zoom > soft.base.paper.zoom
    reduced = resize(render(sharp)["color"], (128, 128))
    assert np.abs(reduced - render(soft)["color"])[12:-12, 12:-12].mean() < 0.025


def test_a_photo_that_an_earlier_edition_reduced_counts_in_its_own_pixels(photo):
    reduced = photo_model(photo, max_size=512)
    assert reduced.exemplar.feature_size == 256
    assert with_scale(reduced, scale_of(3, None, 512), print).exemplar.feature_size == 512


def test_a_strip_that_is_too_narrow_for_its_length_is_refused():
    with pytest.raises(CoocError, match="200 x 8000 pixels, 102 x 4096 once reduced"):
        photo_model({"color": np.zeros((8000, 200, 3), np.float32)}, edition=3)


def test_the_strip_of_a_morph_shows_whole_features(large):
    stops = [Texture(base=one) for one in (CLEAN, BARE)]
    color = morph_strip(large, Morph(stops=stops), (384, 64))["color"]
    assert color[:, :40].mean() > color[:, -40:].mean() + 0.3

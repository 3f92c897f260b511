"""Finding regular structure, and keeping it in a texture."""

from dataclasses import replace

import numpy as np
import pytest
from skimage import data

from cooc_blender.core import (
    CoocError,
    Layer,
    Ramp,
    Steering,
    Swatch,
    Texture,
    generate,
    load_model,
    photo_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.layout.planner import plan_texture
from cooc_blender.core.model.model_file import save_model
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.plan.phases import exemplar_phases, snap, texture_phases
from cooc_blender.core.render.render import render
from tests.support import right_half
from tests.walls import wall, wave_strength


def of(color, **options):
    return photo_model({"color": color}, **options)


def grey(image):
    return np.dstack([image / 255] * 3)


@pytest.fixture(scope="module")
def bricks():
    return of(wall())


def has(lattice, wave):
    return any(min(abs(one - wave), abs(one + wave)) < 0.02 * abs(wave) for one in lattice)


def test_a_running_bond_gives_its_courses_and_its_stagger(bricks):
    assert has(bricks.lattice[:1], 1j / 24)
    assert has(bricks.lattice, 1 / 64 + 1j / 48) or has(bricks.lattice, 1 / 64 - 1j / 48)


@pytest.mark.parametrize(
    ("settings", "waves"),
    [
        ({"course": 40, "length": 40, "bond": 0}, [1 / 40, 1j / 40]),
        ({"angle": 30}, [1j / 24 * np.exp(-1j * np.radians(30))]),
        ({"angle": 1}, [1j / 24]),
        ({"course": 100, "length": 250, "side": 1024}, [1j / 100]),
    ],
    ids=["tiles", "turned", "nearly level", "large"],
)
def test_other_lattices(settings, waves):
    lattice = of(wall(**settings)).lattice
    assert all(has(lattice, wave) for wave in waves), lattice


def test_only_regular_photos_are_taken_for_regular(model, pbr_model):
    assert has(of(grey(data.brick())).lattice, 1 / 36)
    for color in (
        grey(data.grass()),
        grey(data.gravel()),
        model.exemplar.color,
        pbr_model.exemplar.color,
    ):
        assert of(color).lattice == ()
    assert of(grey(data.gravel()), structure="on").lattice
    assert of(wall(), structure="off").lattice == ()
    with pytest.raises(CoocError, match="Did you mean 'auto'"):
        of(wall(), structure="atuo")


def test_a_photos_phases_follow_courses_that_sag():
    ys, xs = np.mgrid[:320, :320]
    sagging = wall()[ys + np.round(9 + 9 * np.sin(xs / 50)).astype(int), xs]
    model = of(sagging, structure="on")
    rows = exemplar_phases(model.exemplar, model.lattice).view(np.complex64)[..., 0]
    in_bed_joint = (ys + np.round(9 + 9 * np.sin(xs / 50))) % 24 < 4
    assert abs(rows[in_bed_joint].mean()) > 0.9


@pytest.mark.parametrize("size", [(1024, 1024), (500, 360), (90, 1000)])
def test_snapping_gives_whole_periods_and_keeps_the_bond(size):
    rows, stagger = snap((1j / 24, 1 / 64 + 1j / 48), size)
    counts = np.array([(one.real, one.imag) for one in (rows, stagger)]) * size
    assert counts == pytest.approx(counts.round())
    assert rows.real == 0 and rows.imag == pytest.approx(2 * stagger.imag)
    assert abs(rows.imag * 24 - 1) < 0.1


def test_a_loosened_lattice_tiles_without_a_step(bricks):
    plan = plan_texture(bricks, Texture(size=(500, 333), irregularity=1))
    phases = texture_phases(bricks.lattice, plan, np.arange(-9.0, 350), np.arange(-9.0, 520))
    assert np.array_equal(phases[:20, :20], phases[333:353, 500:520])
    rows = phases.view(np.complex64)[..., 0]
    assert np.abs(np.diff(rows, axis=1)).max() < 0.1 and np.abs(np.diff(rows, axis=0)).max() < 0.4


def test_the_patch_engine_keeps_courses_straight_until_they_are_loosened(bricks):
    def straightness(model, **settings):
        return wave_strength(generate(model, Texture(size=(512, 384), **settings))["color"], 0, 16)

    photo = wave_strength(wall(), 0, 16)
    painted = straightness(bricks, layers=[Layer(Swatch(100, 100), right_half())])
    assert min(straightness(bricks), painted) > 0.85 * photo
    assert straightness(bricks, irregularity=1) < 0.6 * photo
    assert straightness(replace(bricks, lattice=())) < 0.6 * photo


def test_the_lattice_turns_and_scales_with_the_texture(bricks):
    texture = Texture(size=(384, 384), steering=Steering(angle=90, scale=2))
    assert wave_strength(generate(bricks, texture)["color"], 8, 0) > 0.2
    swirled = plan_texture(bricks, Texture(steering=Steering(angle=Ramp("swirl"))))
    assert not texture_phases(bricks.lattice, swirled, np.arange(9), np.arange(9)).any()


def test_a_region_of_a_wall_equals_the_whole(bricks):
    plan, box = (
        plan_texture(bricks, Texture(size=(300, 260), irregularity=0.5)),
        Box(200, 9, 100, 70),
    )
    assert np.allclose(
        render(bricks, plan, box)["color"], render(bricks, plan)["color"][box.slices], atol=1e-4
    )


def test_a_change_of_irregularity_makes_everything_stale(bricks):
    straight, loose = (plan_texture(bricks, Texture(irregularity=one)) for one in (0, 0.5))
    dirty = DirtyRegion(bricks, straight, shown=True)
    assert dirty.retarget(bricks, loose) and dirty.remaining == 1
    assert straight.fingerprint("a") != loose.fingerprint("a")


def test_the_lattice_is_saved(bricks, tmp_path):
    save_model(bricks, tmp_path / "a.cooc")
    loaded = load_model(tmp_path / "a.cooc")
    assert loaded.lattice == bricks.lattice and loaded.id == bricks.id
    assert loaded.id != replace(bricks, lattice=()).id
    save_model(replace(bricks, lattice=(0j,)), tmp_path / "b.cooc")
    with pytest.raises(CoocError, match="damaged"):
        load_model(tmp_path / "b.cooc")

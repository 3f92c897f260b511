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
from cooc_blender.core.exemplar.lattice import Bond
from cooc_blender.core.model.model_file import save_model
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from cooc_blender.core.sheet.phases import exemplar_phases, snap, texture_phases
from tests import walls
from tests.support import only_sheet, right_half
from tests.walls import paving, running, wall, wave_strength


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
    phases = texture_phases(
        bricks.lattice, only_sheet(plan), np.arange(-9.0, 350), np.arange(-9.0, 520)
    )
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
    assert not texture_phases(bricks.lattice, only_sheet(swirled), np.arange(9), np.arange(9)).any()


def test_a_region_of_a_wall_equals_the_whole(bricks):
    plan, box = (
        plan_texture(bricks, Texture(size=(300, 260), irregularity=0.5)),
        Box(200, 9, 100, 70),
    )
    assert np.allclose(render(plan, box)["color"], render(plan)["color"][box.slices], atol=1e-4)


def test_a_change_of_irregularity_makes_everything_stale(bricks):
    straight, loose = (plan_texture(bricks, Texture(irregularity=one)) for one in (0, 0.5))
    dirty = DirtyRegion(straight, shown=True)
    assert dirty.retarget(loose) and dirty.remaining == 1
    assert straight.fingerprint != loose.fingerprint


def test_the_lattice_is_saved(bricks, tmp_path):
    save_model(bricks, tmp_path / "a.cooc")
    loaded = load_model(tmp_path / "a.cooc")
    assert loaded.lattice == bricks.lattice and loaded.id == bricks.id
    assert loaded.id != replace(bricks, lattice=()).id
    save_model(replace(bricks, lattice=(0j,)), tmp_path / "b.cooc")
    with pytest.raises(CoocError, match="damaged"):
        load_model(tmp_path / "b.cooc")


PATTERNS = {
    "stack": running(48, 48, 0),
    "square pavers": running(57, 57),
    "roughly half": running(26, 70, jitter=0.08),
    "long bricks": running(18, 90),
    "third": running(30, 72, 1 / 3),
    "quarter": running(28, 80, 1 / 4),
    "a quarter and back": walls.alternating(28, 80, 1 / 4),
    "Flemish": walls.flemish(22, 32),
    "English": walls.english(22, 32),
    "basket weave": walls.basket(56),
    "herringbone": walls.herringbone(18, 3),
    "hexagons": walls.hexagons(50),
}


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize(("joint", "tone", "angle"), [(2, 0.3, 4), (6, 0.1, 90)])
def test_a_lattice_is_told_from_its_harmonics(name, joint, tone, angle):
    """The waves go through whole periods along the pattern's repeat, and span just one repeat."""
    lattice = of(paving(PATTERNS[name], joint, tone, angle, side=384)).lattice
    shifts = np.array(PATTERNS[name].cell) * np.exp(-1j * np.radians(angle))
    periods = np.outer(lattice, shifts.conj()).real
    assert periods == pytest.approx(periods.round(), abs=0.08)
    assert abs(np.linalg.det(periods.round())) == pytest.approx(1)


def test_a_lattice_that_the_spectrum_has_right_is_no_bond(bricks):
    ys, xs = np.indices((384, 384))
    chessboard = of(grey(60 + 120 * ((ys // 32 + xs // 32) % 2))).lattice
    assert has(chessboard, (1 + 1j) / 64) and has(chessboard, (1 - 1j) / 64)
    stripes = of(grey(60 + 120 * ((ys + xs / 3) % 40 < 9))).lattice
    assert has(stripes[:1], (1 / 3 + 1j) / 40)
    assert not any(isinstance(one, Bond) for one in (chessboard, stripes, bricks.lattice))


def test_a_bonds_phases_follow_a_tilt_and_a_sag_around_a_hole():
    """Neither of the waves is strong in basket weave, and the first is not there at all."""
    pattern = walls.basket(56)

    def sagging(at):
        return at + 4j * np.sin(at.real / 90)

    color = paving(pattern._replace(stone=lambda at: pattern.stone(sagging(at))), tone=0.3, angle=1)
    alpha = np.ones((512, 512))
    alpha[300:400, 100:200] = 0
    model = of(np.dstack([color, alpha]))
    assert isinstance(model.lattice, Bond)
    assert [1 / abs(wave) for wave in model.lattice] == pytest.approx([56, 79], abs=1)
    at = (np.arange(512) + 1j * np.arange(512)[:, None]) * np.exp(1j * np.radians(1))
    at = sagging(at + walls.PAVING_ORIGIN)
    phasors = exemplar_phases(model.exemplar, model.lattice).view(np.complex64)
    for index, wave in enumerate(model.lattice):
        exact = np.round(wave * 112) / 112
        ideal = np.exp(2j * np.pi * (at * np.conj(exact)).real)
        assert abs((phasors[..., index] / ideal).mean()) > 0.98


def test_a_bond_is_saved_as_one(tmp_path):
    model = of(paving(walls.basket(56), side=384))
    save_model(model, tmp_path / "a.cooc")
    loaded = load_model(tmp_path / "a.cooc")
    assert isinstance(loaded.lattice, Bond) and loaded.id == model.id
    assert loaded.id != replace(model, lattice=tuple(model.lattice)).id


def test_pavers_get_no_joint_down_the_middle():
    model = of(paving(running(57, 57), tone=0.3))
    made = generate(model, Texture(size=(456, 456)))["color"].mean(axis=2)
    made = np.roll(made, -made.reshape(8, 57, 456).mean(axis=(0, 2)).argmin(), axis=0)
    darker = made < np.minimum(np.roll(made, 3, axis=1), np.roll(made, -3, axis=1)) - 0.1
    joints = darker.reshape(456, 8, 57).mean(axis=1)
    for row in joints.reshape(8, 57, 57)[:, 8:-8].mean(axis=1):
        across = np.roll(row, 14 - row.argmax())
        assert across[:29].sum() > 1 and across[29:].sum() < 0.15

"""After any sequence of edits, an image that was kept current equals one that is made afresh."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Appearance, Layer, Ramp, Steering, Swatch, Texture, load_model
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from tests.meshes import on_cylinder, sheet
from tests.support import FIXTURES, GUIDED_MODEL, LEVEL, difference

SWATCHES = Swatch(40, 64, (48, 96)), Swatch(136, 64, (48, 96))
SIZES = (1760, 40), (38, 1690)
"""Long enough for an edit to leave most of the texture alone, even in the patch engine."""
NEUTRAL = {"angle": 20, "scale": 1.2, "tint": 0.1, "brightness": 0.1, "blur": 0.5, "emboss": 0.1}
PAINTED = {"angle": 70, "scale": 1.9, "tint": 1, "brightness": -1, "blur": 8, "emboss": 1}


@pytest.fixture(scope="module")
def trained():
    """It is steerable, and has a lattice and a second map."""
    return load_model(FIXTURES / "trained.cooc")


def dab(image, value, rng):
    image = image.copy()
    y, x = rng.integers(0, len(image), 2)
    image[y : y + 6, x : x + 6] = value
    return image


def paint_mask(texture, rng):
    first, *others = texture.layers
    return replace(texture, layers=[*others, replace(first, mask=dab(first.mask, 1, rng))])


def paint_control(texture, rng):
    name = rng.choice(list(NEUTRAL))
    image = getattr(texture.steering, name)
    if np.ndim(image) != 2:
        image = np.full((12, 12), NEUTRAL[name])
    else:
        image = dab(np.pad(image, 0), PAINTED[name], rng)
    return replace(texture, steering=replace(texture.steering, **{name: image}))


def set_control(texture, rng):
    name = rng.choice(list(NEUTRAL))
    ends = NEUTRAL[name], PAINTED[name]
    choices = getattr(Steering, name), np.full((24, 24), ends[0]), Ramp("wave", *ends)
    control = choices[rng.integers(3)]
    return replace(texture, steering=replace(texture.steering, **{name: control}))


def change_setting(texture, rng):
    first, *others = texture.layers
    changes = [
        {"seed": texture.seed + 1},
        {"tile": not texture.tile},
        {"size": (900, 24) if texture.span else SIZES[texture.size == SIZES[0]]},
        {"irregularity": rng.random()},
        {"variation": 2 * rng.random()},
        {"base": replace(texture.base, mixing=rng.random())},
        {"layers": [replace(first, opacity=rng.random()), *others]},
        {"keep_photo": not texture.keep_photo},
        {"steering": replace(texture.steering, tint_color=tuple(rng.random(3)))},
    ]
    return replace(texture, **changes[rng.integers(len(changes))])


class LiveImage:
    def __init__(self, model, texture):
        self.model, self.maps = model, render(plan_texture(model, texture))
        self.dirty = DirtyRegion(plan_texture(model, texture), shown=True)

    def edit(self, texture, slices=10**6):
        texture = replace(
            texture, keep_photo=texture.keep_photo and self.model.engine.capabilities.keeps_photo
        )
        plan = plan_texture(self.model, texture)
        if plan.image_size != self.dirty.stack.image_size:
            width, height = plan.image_size
            self.maps = {n: np.zeros((height, width, m.shape[2])) for n, m in self.maps.items()}
        self.dirty.retarget(plan)
        self.redone = self.dirty.remaining
        for _ in range(slices):
            if not self.dirty.remaining:
                break
            for box, maps in self.dirty.render_some():
                for name, pixels in maps.items():
                    self.maps[name][box.slices] = pixels

    def error(self):
        fresh = render(self.dirty.stack)
        return max(difference(self.maps[name], fresh[name]) for name in fresh)


@pytest.mark.parametrize(
    ("seed", "modes", "span"),
    [
        *((seed, ("auto", "auto"), None) for seed in range(4)),
        (4, ("grow", "grow"), None),
        (5, ("grow", "blend"), None),
        (6, ("blend", "grow"), 1300),
    ],
)
@pytest.mark.parametrize("engine", ["generator", "patches", "guided"])
def test_any_sequence_of_edits(trained, engine, seed, modes, span):
    models = {"generator": trained, "patches": trained.instant, "guided": load_model(GUIDED_MODEL)}
    rng = np.random.default_rng(seed)
    layers = [
        Layer(one, np.zeros((96, 96)), mode=mode) for one, mode in zip(SWATCHES, modes, strict=True)
    ]
    controls = {name: np.full((24, 24), NEUTRAL[name]) for name in rng.choice(list(NEUTRAL), 4)}
    texture = Texture(
        base=SWATCHES[0],
        layers=layers,
        size=SIZES[seed % 2],
        span=span,
        steering=Steering(**controls),
    )
    live, local = LiveImage(models[engine], texture), 0
    edits = [paint_mask] * 3 + [paint_control] * 3 + [set_control, change_setting]
    for number in range(12):
        texture = edits[rng.integers(len(edits))](texture, rng)
        if rng.random() < 0.25:  # The next edit comes before this one has been shown.
            live.edit(texture, slices=1)
            continue
        live.edit(texture)
        local += 0 < live.redone < 1
        assert live.error() <= LEVEL, number
    assert local, "no edit was local, so nothing has been shown"


@pytest.mark.parametrize("name", NEUTRAL)
@pytest.mark.parametrize("engine", ["generator", "patches"])
def test_painting_a_control_that_was_even(trained, engine, name):
    """An angle or a scale that begins to vary switches the lattice off everywhere."""
    image = np.full((4, 64), float(NEUTRAL[name]))
    texture = Texture(base=SWATCHES[0], size=(2048, 64), steering=Steering(**{name: image}))
    live = LiveImage(trained if engine == "generator" else trained.instant, texture)
    before = live.maps["color"].copy()
    image[:, 30] = PAINTED[name]
    live.edit(texture)
    assert live.error() <= LEVEL < difference(live.maps["color"], before)
    assert live.redone == 1 if name in ("angle", "scale") else live.redone < 0.6


@pytest.mark.parametrize("kind", ["square", "surface", "instant"])
def test_strokes_and_edits_with_the_sidebars_defaults(rusty_paint, kind):
    model = rusty_paint.instant if kind == "instant" else rusty_paint
    base, rust, chips = (model.swatches[one] for one in ("Clean paint", "Deep rust", "Chips"))
    size, mesh = ((256, 192), sheet(on_cylinder)) if kind == "surface" else (SIZES[0], None)
    layers = [Layer(one, np.zeros((48, 48)), crispness=0.9) for one in (rust, chips)]
    texture = Texture(base=base, layers=layers, size=size, mesh=mesh, vary_patches=True)
    live, rng = LiveImage(model, texture), np.random.default_rng(0)
    before = live.maps["color"].copy()
    live.edit(texture := paint_mask(texture, rng))
    assert live.error() <= LEVEL < difference(live.maps["color"], before)
    assert len(live.maps) == 6 and (mesh or live.redone < 1)
    live.edit(texture := paint_mask(texture, rng), slices=1)  # The next edit comes too soon.
    first, second = texture.layers
    live.edit(replace(texture, layers=[replace(first, lift=-0.5, opacity=0.6), second]))
    assert live.error() <= LEVEL


@pytest.mark.parametrize("mesh", [None, sheet(on_cylinder)], ids=["square", "surface"])
def test_edits_over_an_objects_own_maps(rusty_paint, trained, mesh):
    rng, rust = np.random.default_rng(0), rusty_paint.swatches["Deep rust"]
    layers = [
        Layer(rust, np.zeros((24, 24)), mode="blend"),
        Layer(SWATCHES[0], np.zeros((24, 24)), model=trained, mode="stain"),
        Layer(rust, np.zeros((24, 24)), prefer=-1),
    ]
    own = {"color": rng.random((40, 40, 3)), "height": rng.random((40, 40, 1))}
    texture = Texture(over=own, layers=layers, size=(160, 128) if mesh else (900, 40), mesh=mesh)

    def change_layer(**changes):
        return lambda one: replace(one, layers=[replace(one.layers[0], **changes), *one.layers[1:]])

    live = LiveImage(rusty_paint, texture)
    for edit in (
        *[lambda one: paint_mask(one, rng)] * 3,
        change_layer(appearance=Appearance(color=(0, 0, 1))),
        change_layer(opacity=0.5),
        change_layer(see_through=False),
        lambda one: replace(one, over=own | {"color": 1 - own["color"]}),
        lambda one: replace(one, appearance=Appearance(color=(1, 0, 0))),
        lambda one: replace(one, base=rust),
    ):
        before = live.maps["color"].copy()
        live.edit(texture := edit(texture))
        assert live.error() <= LEVEL < difference(live.maps["color"], before)

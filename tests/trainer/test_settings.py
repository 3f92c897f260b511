"""Each setting is declared once, and reaches the command and job files with its range."""

from dataclasses import replace

import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    Morph,
    Swatch,
    Texture,
    find_subtextures,
    generate,
    load_model,
)
from cooc_blender.core.base.settings import settings_of
from cooc_blender.core.jobs.kinds import NOT_FOR_MORPHS
from cooc_blender.core.jobs.reader import read_jobs
from cooc_blender.core.pipeline.planner import plan_texture
from tests.support import GUIDED_MODEL, LEVEL, difference
from trainer.commands import generate as generating
from trainer.commands import morph as morphing
from trainer.images import read_image

MASK = GUIDED_MODEL.with_name("wall.png")
LAYER = f'swatch = [9, 9]\nmask = "{MASK.as_posix()}"'


def other_value(about):
    if about.choices:
        return list(about.choices)[-1]
    return about.kind(about.limits[1] * 0.75) if about.limits else not about.default


def as_flag(about, value):
    name = about.key.replace("_", "-")
    return (
        {True: f"--{name}", False: f"--no-{name}"}[value]
        if about.kind is bool
        else f"--{name}={value}"
    )


def as_key(about, value):
    return f"{about.key} = {str(value).lower() if about.kind is bool else repr(value)}"


@pytest.fixture
def jobs(cooc, tmp_path, monkeypatch):
    """Gives the jobs that a command and a job file make of one setting, without running them."""

    def both(kind, owner, about, value):
        made = []
        monkeypatch.setattr(generating, "run_texture", lambda job, *_: made.append(job) or {})
        monkeypatch.setattr(morphing, "run_morph", lambda job, *_: made.append(job))
        own, of_layer = ("", as_key(about, value))[:: 1 if owner is Layer else -1]
        head = f'[[{kind}]]\nmodel = "{GUIDED_MODEL.as_posix()}"\noutput = "a.png"\n{own}\n'
        head += f'mesh = "{MASK.with_name("post.obj").as_posix()}"\n' * (about.key == "density")
        flags = [GUIDED_MODEL, "-o", "a.png", as_flag(about, value), "--swatch=9,9", "--mask", MASK]
        if kind == "texture":
            cooc("generate", *flags, *["--swatch=9,9"] * (about.key != "keep_photo"))
            text = f"{head}[[texture.layer]]\n{LAYER}\n{of_layer}"
        else:
            cooc("morph", *flags, "--from=9,9", "--to=50,50")
            stop = f"[[morph.stop]]\n[[morph.stop.layer]]\n{LAYER}\n{of_layer}\n"
            text = head + "frames = 2\n" * (about.key != "frames") + 2 * stop
        (tmp_path / "jobs.toml").write_text(text, "utf-8")
        return [*made, *read_jobs(tmp_path / "jobs.toml")]

    return both


CASES = [
    (kind, owner, name)
    for kind, owners in (("texture", (Texture, Layer)), ("morph", (Texture, Layer, Morph)))
    for owner in owners
    for name in settings_of(owner)
    # The command spells a morph's repeat as --loop and --ping-pong.
    if not (kind == "morph" and name in {Texture: NOT_FOR_MORPHS, Morph: ["repeat"]}.get(owner, ()))
]


@pytest.mark.parametrize(("kind", "owner", "name"), CASES)
def test_a_setting_reaches_the_job_from_a_flag_and_from_a_key(jobs, kind, owner, name):
    about = settings_of(owner)[name]
    value = other_value(about)
    made = jobs(kind, owner, about, value)
    assert value != about.default and len(made) == 2
    for job in made:
        spec = job.texture if kind == "texture" else job.stops[1]
        holder = job.settings if owner is Morph else spec.settings
        assert getattr(spec.layers[0].layer if owner is Layer else holder, name) == value


@pytest.mark.parametrize("name", [name for name, one in settings_of(Layer).items() if one.limits])
def test_a_layers_range_holds_everywhere(cooc, model, tmp_path, name):
    about = settings_of(Layer)[name]
    said, value = "from {} to {}".format(*about.limits), about.limits[1] + 1
    with pytest.raises(CoocError, match=said):
        generate(model, Texture(layers=[Layer(Swatch(9, 9), **{name: value})]))
    assert said in cooc("generate", MASK, "-o", "a.png", as_flag(about, value), fails=True).err
    job = (
        f'[[texture]]\nphoto = "{MASK.as_posix()}"\noutput = "a.png"\n[[texture.layer]]\n{LAYER}\n'
    )
    (tmp_path / "jobs.toml").write_text(job + as_key(about, value), "utf-8")
    assert said in cooc("batch", "jobs.toml", fails=True).err


def test_a_morph_takes_the_filters(cooc, tmp_path):
    for folder, flags in (("plain", []), ("dark", ["--brightness=-1"])):
        stops = "--from=48,96", "--to=120,48"
        cooc("morph", GUIDED_MODEL, "-o", folder, *stops, "--frames=2", "--size=32", *flags)
    plain, dark = (read_image(tmp_path / one / "color_0002.png") for one in ("plain", "dark"))
    assert difference(dark[..., :3], plain[..., :3] / 2) <= LEVEL


def test_an_edition_stands_for_the_old_switches_which_still_overrule_it():
    model, texture = load_model(GUIDED_MODEL).instant, Texture(base=Swatch(48, 96), size=(128, 96))

    def color(**settings):
        return generate(model, replace(texture, **settings))["color"]

    plain, varied = color(), color(vary_patches=True)
    assert difference(plain, varied) > 0.1
    assert difference(color(edition=2), varied) == 0
    assert difference(color(edition=2, vary_patches=False), plain) == 0
    by_grain = find_subtextures(model, by_grain=True).labels
    assert (find_subtextures(model, edition=2).labels == by_grain).all()
    assert (find_subtextures(model).labels != by_grain).any()
    stacks = (
        plan_texture(model, replace(texture, edition=n, vary_patches=True)) for n in (1, 2, 3)
    )
    assert len({stack.fingerprint for stack in stacks}) == 3
    with pytest.raises(CoocError, match="edition"):
        color(edition=4)


@pytest.mark.parametrize(
    ("version", "key", "edition"), [(1, "", 1), (2, "", 1), (3, "", 3), (3, "edition = 1", 1)]
)
def test_a_job_files_version_gives_its_edition(tmp_path, version, key, edition):
    rest = f'photo = "{MASK.as_posix()}"\n{key}\noutput = '
    text = f'version = {version}\n[[train]]\n{rest}"a.cooc"\n[[texture]]\n{rest}"a.png"'
    (tmp_path / "jobs.toml").write_text(text, "utf-8")
    training, texture = read_jobs(tmp_path / "jobs.toml")
    assert training.spec.edition == texture.texture.settings.edition == edition

"""The settings of Grow layers, as keys of job files and as flags."""

import pytest

from cooc_blender.core import CoocError, Swatch
from cooc_blender.core.jobs.reader import read_jobs
from tests.support import RUSTY_PAINT


@pytest.fixture
def read(tmp_path):
    def job(kind, text):
        (tmp_path / "ball.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
        head = f"[[{kind}]]\nmodel = '{RUSTY_PAINT}'\noutput = 'out.png'\n"
        (tmp_path / "jobs.toml").write_text(head + text, "utf-8")
        return read_jobs(tmp_path / "jobs.toml")[0]

    return job


LAYER = "[[texture.layer]]\nswatch = 'Deep rust'\n"


@pytest.mark.parametrize(
    ("text", "edition"),
    [
        (LAYER, 1),
        ("span = 64", 3),
        (LAYER + "mode = 'Auto'", 3),
        (LAYER + "prefer = -1", 3),
        (LAYER + "clean = 'clean paint'", 3),
    ],
)
def test_a_new_key_gives_an_old_file_the_third_edition(read, text, edition):
    assert read("texture", text).texture.settings.edition == edition


def test_one_stop_with_a_grow_layer_gives_its_edition_to_all(read):
    stops = "frames = 2\n[[morph.stop]]\n[[morph.stop]]\n[[morph.stop.layer]]\n"
    job = read("morph", stops + "swatch = 'Chips'\nmode = 'grow'\nclean = [70, 80]")
    assert [stop.settings.edition for stop in job.stops] == [3, 3]
    assert job.stops[1].layers[0].layer.clean == Swatch(70, 80)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LAYER + "mode = 'grown'", "key 'mode'.*grow"),
        (LAYER + "clean = 'Clean pain'", "key 'clean'.*Clean paint"),
        ("span = 64\nmesh = 'ball.obj'", "key 'span'.*density"),
    ],
)
def test_a_mistake_is_named(read, text, said):
    with pytest.raises(CoocError, match=said):
        read("texture", text)


def test_the_flags_give_what_the_keys_do(cooc, tmp_path, read):
    cooc("generate", RUSTY_PAINT, "-o", "mask.png", "--size", 32)
    layer = "mask = 'mask.png'\nmode = 'grow'\nclean = 'Chips'\nprefer = -0.5"
    read("texture", f"size = 32\nspan = 64\nswatch = 'Clean paint'\n{LAYER}{layer}")
    cooc("batch", "jobs.toml")
    command = ["generate", RUSTY_PAINT, "-o", "flags.png", "--size", 32, "--span", 64]
    command += ["--swatch", "Clean paint", "--swatch", "Deep rust", "--mask", "mask.png"]
    command += ["--mode", "grow", "--clean", "Chips", "--prefer", -0.5]
    cooc(*command)
    assert (tmp_path / "flags.png").read_bytes() == (tmp_path / "out.png").read_bytes()
    assert "1 layers but 2 --clean" in cooc(*command, "--clean", "Chips", fails=True).err

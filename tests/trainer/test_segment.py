import shutil
from pathlib import Path

import numpy as np
from PIL import Image

from tests.support import GRASS, MODEL, PHOTO, ROCK, is_grass, is_rock
from trainer.images import read_image


def test_segment_writes_labels_and_a_picture(cooc):
    printed = cooc("segment", PHOTO, "-o", "labels.png", "--threshold", 0.1).out
    labels = Image.open("labels.png")
    assert (labels.mode, labels.size) == ("P", (512, 512))
    assert {labels.getpixel(GRASS), labels.getpixel(ROCK)} == set(np.unique(labels)) == {0, 1}
    assert printed.count("swatch") == 2
    assert Image.open("labels_preview.png").size == (1024, 512)
    cooc("segment", PHOTO, "-o", "more.png", "--threshold", 0.1, "--split", "420,256")
    assert len(np.unique(Image.open("more.png"))) > 2


def test_segment_never_overwrites_its_photo(cooc):
    Image.open(PHOTO).save("a.png")
    before = Path("a.png").read_bytes()
    assert "overwritten" in cooc("segment", "a.png", "-o", "a.png", fails=True).err
    assert Path("a.png").read_bytes() == before


def test_auto_layout_by_flags_and_by_job_file(cooc):
    shutil.copy(MODEL, "m.cooc")
    flags = ["--auto-layout", "--size", 512, "--threshold", 0.1, "--patch-size", 0.25]
    cooc("generate", "m.cooc", "-o", "flags.png", *flags)
    Path("jobs.toml").write_text(
        '[[texture]]\nmodel = "m.cooc"\noutput = "job.png"\nsize = 512\n'
        "auto_layout = true\nthreshold = 0.1\npatch_size = 0.25\n"
    )
    cooc("batch", "jobs.toml")
    made = read_image(Path("flags.png"))
    assert np.array_equal(made, read_image(Path("job.png")))
    cooc("generate", "m.cooc", "-o", "grain.png", *flags, "--by-grain")
    assert not np.array_equal(made, read_image(Path("grain.png")))
    pieces = made.reshape(16, 32, 16, 32, 4).swapaxes(1, 2).reshape(256, 32, 32, 4)
    assert sum(map(is_grass, pieces)) > 25 and sum(map(is_rock, pieces)) > 25


def test_layout_flags_that_do_not_go_together(cooc):
    command = ["generate", MODEL, "-o", "a.png"]
    assert "need --auto-layout" in cooc(*command, "--patch-size", 2, fails=True).err
    assert "choose one" in cooc(*command, "--auto-layout", "--like", PHOTO, fails=True).err

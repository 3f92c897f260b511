"""Several photos, and the several files of one material, are told apart."""

import numpy as np
import pytest

from cooc_blender.core.exemplar.building import join, make_exemplar
from cooc_blender.core.exemplar.lattice import find_lattice
from cooc_blender.core.formats.material_sets import material_name
from cooc_blender.core.jobs.reader import read_jobs
from tests.walls import wall


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_a_folder_makes_one_model_of_each_set(tmp_path):
    sets = "oak_diff_1k.jpg oak_nor_gl_1k.jpg oak_spec_1k.jpg bark.png bark_normal.png"
    touch(
        tmp_path / "in", *sets.split(), "rusty_metal.jpg", "moss/color.jpg", ".old/a.jpg", "a.txt"
    )
    touch(tmp_path / "in", "Tile_COL_VAR1.jpg", "Tile_COL_VAR2.jpg", "Tile_NRM.jpg")
    (tmp_path / "jobs.toml").write_text('[[train]]\nfolder = "in"\noutput = "out"')
    names = {job.output.stem for job in read_jobs(tmp_path / "jobs.toml")}
    assert names == {"Tile_COL_VAR1", "Tile_COL_VAR2", "bark", "moss", "oak_diff_1k", "rusty_metal"}


def test_a_job_finds_a_photo_however_its_accent_is_encoded(tmp_path):
    touch(tmp_path, "T\u00fcr/a.jpg")
    (tmp_path / "jobs.toml").write_text('[[train]]\nphoto = "Tu\\u0308r/a.jpg"\noutput = "a.cooc"')
    (job,) = read_jobs(tmp_path / "jobs.toml")
    assert job.spec.photos[0].samefile(tmp_path / "T\u00fcr/a.jpg")


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ("Old Oak/color.jpg", "Old Oak"),
        ("Old Oak/normal.png,Old Oak/Albedo.png", "Old Oak"),
        ("Old Oak/Textures/2K/basecolor_2k.png", "Old Oak"),
        ("Downloads/metal.jpg", "metal"),
        ("Downloads/oak_color.jpg", "oak_color"),
    ],
)
def test_a_set_without_a_name_takes_its_folders(tmp_path, files, name):
    paths = files.split(",")
    touch(tmp_path, *paths)
    assert material_name(tmp_path / paths[0]) == name


@pytest.mark.parametrize("structure", ["auto", "on"])
def test_a_wall_among_other_photos_keeps_its_lattice(structure):
    bricks = make_exemplar("wall", {"color": wall()})
    blobs = np.random.default_rng(0).random((200, 300, 3), np.float32)
    ground = make_exemplar("ground", {"color": blobs})
    alone = find_lattice(bricks)
    assert len(alone) == 2
    for photos in ((bricks, ground), (ground, bricks, ground)):
        assert find_lattice(join(photos), structure) == alone
    assert find_lattice(join((ground, ground))) == ()

"""A set of files is replaced as a whole, and nothing of an earlier or a killed run stays behind."""

import errno
import os
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Morph,
    Texture,
    bake_morph,
    generate,
    generate_files,
    save_maps,
)
from cooc_blender.core.base import large_arrays, scratch_files
from cooc_blender.core.formats.image_files.png import PngWriter
from cooc_blender.core.mesh.mesh import Mesh
from tests.faults import at_write, full_disk, refuse
from tests.support import ROOT

COLOR = {"color": np.ones((4, 4, 3))}
MAPS = COLOR | {"normal": np.ones((4, 4, 3)), "ao": np.ones((4, 4, 1))}


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))


def on_tiles(*columns):
    """A texture for a triangle in each of those columns of UDIM tiles."""
    corners = np.array([(0.1, 0.1), (0.9, 0.1), (0.1, 0.9)])
    uvs = np.array([corners + np.array([column, 0]) for column in columns])
    points = np.pad(uvs.reshape(-1, 2), ((0, 0), (0, 1)))
    return Texture(size=(32, 32), mesh=Mesh(points, np.arange(len(points)).reshape(-1, 3), uvs))


@pytest.mark.parametrize(
    ("name", "preset"), [("a.png", None), ("a.exr", None), ("a b.png", "unreal")]
)
def test_maps_that_the_new_texture_lacks_are_deleted(tmp_path, name, preset):
    save_maps(MAPS, tmp_path / name, preset=preset)
    assert save_maps(COLOR, tmp_path / name, preset=preset) == list(tmp_path.iterdir())


def test_a_map_from_an_earlier_release_is_deleted_but_no_numbered_output(tmp_path):
    for name in ("a_normal.png", "a.1001.png"):
        with (tmp_path / name).open("wb") as file:
            writer = PngWriter(file, (4, 4), 3)
            writer.write(COLOR["color"])
            writer.finish()
    save_maps(COLOR, tmp_path / "a.png")
    assert names(tmp_path) == ["a.1001.png", "a.png"]


def test_other_outputs_inputs_and_strangers_stay(tmp_path, model):
    save_maps(MAPS, tmp_path / "a.png")
    for name in ("a_height.png", "a.1001.png"):
        save_maps(COLOR, tmp_path / name)
    (tmp_path / "a_roughness.png").write_text("an artist's own")
    (tmp_path / "a_ao.png").chmod(0o444)
    before = names(tmp_path)
    spared = [tmp_path / "a_normal.png"]
    generate_files(model, Texture(size=(32, 32)), tmp_path / "a.png", spared=spared)
    assert names(tmp_path) == before


def test_tiles_that_the_mesh_has_left_are_deleted(tmp_path, model):
    for texture in (on_tiles(0), on_tiles(0, 1, 2), on_tiles(0, 2), on_tiles(0)):
        written = generate_files(model, texture, tmp_path / "a.png")
        assert sorted(tmp_path.iterdir()) == sorted(written)


def test_a_rebake_keeps_only_the_tiles_that_it_has(tmp_path, model):
    def bake(*columns, **options):
        bake_morph(model, Morph(stops=[on_tiles(*columns)] * 2, frames=2), tmp_path, **options)
        return names(tmp_path)

    plain = bake(0)
    bake(0, 1, 2)
    (tmp_path / "1002").mkdir()
    os.link(tmp_path / "color_0001.1002.png", tmp_path / "1002" / "color_0001.png")
    tiled = [f"color_000{frame}.{tile}.png" for frame in (1, 2) for tile in (1001, 1003)]
    assert bake(0, 2, only=(1, 1)) == tiled == bake(0, 2, only=(5, 6))
    assert bake(0) == plain


@pytest.mark.parametrize("links", [True, False])
def test_whichever_write_fails_all_earlier_maps_stay(tmp_path, monkeypatch, links):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir()}

    if not links:
        monkeypatch.setattr(os, "link", lambda path, *_, **__: refuse(path, None))
    dark, failures = {name: image * 0 for name, image in MAPS.items()}, 0
    for number in range(12):
        save_maps({name: MAPS[name] for name in ("color", "ao")}, tmp_path / "a.png")
        earlier = contents()
        try:
            with at_write(number, refuse):
                save_maps(dark, tmp_path / "a.png")
        except CoocError:
            failures += 1
            assert contents() == earlier
        else:
            assert len(contents()) == 3 and not contents().items() & earlier.items()
    assert failures >= 6


WRITER = """
import pathlib, sys
from cooc_blender.core.base.files import FileSet
with FileSet() as files:
    files.add(pathlib.Path(sys.argv[1])).write_text("closed, and waiting for the others")
    print(flush=True)
    input()
"""


def swept(folder):
    """The temporary files that are left once something has been written to a folder."""
    scratch_files._next_sweep.clear()
    save_maps(COLOR, folder / "a.png")
    return set(folder.glob("*.part"))


def age(path, days):
    path.touch()
    os.utime(path, (time.time() - days * 24 * 3600,) * 2)
    return path


def test_a_runs_temporary_files_go_once_it_is_killed_and_no_sooner(tmp_path):
    command, pipe = [sys.executable, "-c", WRITER, tmp_path / "b.txt"], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe) as writer:
        writer.stdout.readline()
        (part,) = tmp_path.iterdir()
        age(part, 30)
        assert swept(tmp_path) == {part}
        writer.kill()
    assert not swept(tmp_path)


def test_another_machines_temporary_files_go_only_after_a_week_of_silence(tmp_path):
    ages = {
        "aaaaaaaa-7fffffff-00000001": 30,
        "aaaaaaaa-7fffffff-00000002": 6,
        "someone-elses": 30,
        "bbbbbbbb-7fffffff-00000001": 8,
        "0123456789ab": 8,
    }
    parts = [age(tmp_path / f".cooc-{name}.part", days) for name, days in ages.items()]
    assert swept(tmp_path) == set(parts[:3])


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX limits")
@pytest.mark.parametrize("allocates", [True, False])
def test_an_atlas_in_a_file_has_its_space_before_it_is_used(model, monkeypatch, allocates):
    def unsupported(*_):
        raise OSError(errno.EOPNOTSUPP, "")

    texture, mapped, real = replace(on_tiles(0), density=200), [], np.memmap
    right = generate(model, texture)["color"]
    monkeypatch.setattr(large_arrays, "_MOST_IN_MEMORY", 0)
    if not allocates:
        monkeypatch.setattr(os, "posix_fallocate", unsupported, raising=False)
    with pytest.raises(CoocError, match="in the temporary folder"), full_disk():
        generate(model, texture)

    def watched(file, *arguments, shape):
        mapped.append(os.fstat(file.fileno()).st_size / (2 * np.prod(shape)))
        return real(file, *arguments, shape=shape)

    monkeypatch.setattr(np, "memmap", watched)
    assert np.array_equal(generate(model, texture)["color"], right) and mapped == [1]

import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

from cooc_blender.core import CoocError, Morph, Texture, bake_morph, load_model, save_maps
from cooc_blender.core.base.color import to_linear
from cooc_blender.core.base.files import check_writable, safe_name
from cooc_blender.core.formats.export import open_map_files
from cooc_blender.core.model.model_file import save_model
from tests.support import FIXTURES, difference
from trainer.images import read_image


@pytest.mark.parametrize(
    ("name", "bits", "tolerance"), [("a.png", 8, 0.002), ("a.PNG", 16, 1e-5), ("a.exr", 8, 1e-6)]
)
def test_other_libraries_read_what_we_write(tmp_path, name, bits, tolerance):
    rng = np.random.default_rng(0)
    maps = {key: rng.random((601, 45, n), np.float32) for key, n in (("color", 3), ("height", 1))}
    color, height = save_maps(maps, tmp_path / name, bits=bits)
    assert height.stem == "a_height"
    stored = to_linear(maps["color"]) if name.endswith("exr") else maps["color"]
    assert difference(read_image(color, data=True)[..., :3], stored) < tolerance
    assert difference(read_image(height, data=True)[..., :1], maps["height"]) < 1e-5


@pytest.mark.skipif(sys.platform == "win32", reason="It counts the entries of /dev/fd")
def test_finished_tiles_hold_no_file_open_while_they_wait_for_the_rest(tmp_path):
    before = len(os.listdir("/dev/fd"))
    with ExitStack() as stack:
        for tile in range(20):
            files = open_map_files({"color": tmp_path / f"{tile}.png"}, (4, 4))
            stack.enter_context(files)({"color": np.ones((4, 4, 3))})
        assert len(os.listdir("/dev/fd")) <= before and not list(tmp_path.glob("*.png"))
    assert read_image(tmp_path / "19.png").min() == 1


@contextmanager
def full_disk():
    """The system itself refuses to let any file grow past a kilobyte."""
    import resource  # noqa: PLC0415

    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


@contextmanager
def locked_folder():
    user = os.geteuid()
    Path().chmod(0o555)
    os.seteuid(user or 65534)  # Nothing is read-only to root.
    try:
        yield
    finally:
        os.seteuid(user)
        Path().chmod(0o755)


@contextmanager
def locked_files():
    for path in Path().iterdir():
        path.chmod(0o444)
    yield


def bake(model, seed):
    bake_morph(model, Morph(stops=[Texture(size=(64, 64), seed=seed)] * 2, frames=2), ".")


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX limits and permissions")
@pytest.mark.parametrize("fault", [full_disk, locked_folder, locked_files])
@pytest.mark.parametrize(
    "write",
    [
        bake,
        lambda model, seed: save_model(model.instant if seed else model, Path("m.cooc")),
        lambda model, seed: save_maps({"color": model.exemplar.color[seed:]}, "a.exr"),
    ],
)
def test_a_fault_leaves_the_earlier_files_whole(tmp_path, monkeypatch, fault, write):
    monkeypatch.chdir(tmp_path)
    model = load_model(FIXTURES / "trained.cooc")
    write(model, 0)
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(CoocError, match=r"Cannot write|read-only"), fault():
        write(model, 1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


@pytest.mark.parametrize("suffix", ["png", "exr"])
def test_a_map_beside_the_output_replaces_only_our_own(tmp_path, suffix):
    maps = {"color": np.ones((4, 4, 3)), "ao": np.ones((4, 4, 1))}
    for _ in range(2):
        color, beside = save_maps(maps, tmp_path / f"a.{suffix}")
    beside.write_text("an artist's own")
    color.unlink()
    with pytest.raises(CoocError, match="not made by Cooc"):
        save_maps(maps, color)
    assert beside.read_text() == "an artist's own" and not color.exists()


@pytest.mark.parametrize("name", ["../up", "C:\\x", "..", "", "NUL", "a/b#?", "\U0001f9f1" * 300])
def test_any_name_becomes_one_file_in_its_folder(tmp_path, name):
    (tmp_path / f"{safe_name(name)}-instant-abcdef.preview.png").touch()
    assert len(list(tmp_path.iterdir())) == 1


def test_a_path_that_is_too_long_for_windows_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(CoocError, match="260 characters"):
        check_writable(tmp_path / f"{'long' * 70}.png")

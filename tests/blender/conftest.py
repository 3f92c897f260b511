"""These tests run inside Blender's `bpy` module, on the built zip, installed as a user would."""

import atexit
import importlib
import os
import sys
import tempfile

import pytest

from tests.support import MODEL

# Blender reads this as it starts, so it comes before the import.
# Windows cannot delete the OpenBLAS in it, which is loaded.
SCRATCH = tempfile.TemporaryDirectory(prefix="cooc é 錆 ", ignore_cleanup_errors=True)
os.environ["BLENDER_USER_RESOURCES"] = os.environ["XDG_DATA_HOME"] = SCRATCH.name
os.environ["LOCALAPPDATA"] = SCRATCH.name
if sys.platform == "darwin":
    os.environ["HOME"] = SCRATCH.name

import bpy  # noqa: E402

from tests.blender.scene import bend, new_canvas, sidebar_canvas  # noqa: E402

PACKAGE = "bl_ext.user_default.cooc_blender"


def pytest_sessionfinish(session, exitstatus):
    """Once its glTF add-on has been used, bpy 4.2 crashes as Python exits, even without Cooc."""

    def leave():
        SCRATCH.cleanup()
        sys.stdout.flush()
        os._exit(int(exitstatus))

    if bpy.app.version < (4, 3):
        atexit.register(leave)


@pytest.fixture(scope="session", autouse=True)
def archive(archive):
    bpy.ops.extensions.package_install_files(
        filepath=str(archive), repo="user_default", enable_on_install=True
    )
    return archive


@pytest.fixture
def addon():
    """Imports a module of the installed add-on."""
    return lambda name: importlib.import_module(f"{PACKAGE}.{name}")


@pytest.fixture(autouse=True)
def plane(archive, tmp_path, capfd):
    """An empty file with one plane. Blender only prints errors in callbacks, so look for them."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.preferences.addons[PACKAGE].preferences.model_folder = str(tmp_path / "models")
    bpy.ops.mesh.primitive_plane_add(size=2)
    bpy.ops.cooc.open_model(filepath=str(MODEL))
    yield bpy.context.object
    printed = capfd.readouterr()
    sys.stderr.write(printed.err)
    assert "Traceback" not in printed.out + printed.err


@pytest.fixture
def preferences(addon):
    """With the trainer that the outer test names, or else one that the button installs."""
    preferences = bpy.context.preferences.addons[PACKAGE].preferences
    preferences.trainer_path = os.environ.get("COOC_TEST_TRAINER", "")
    preferences.device = "AUTO"
    if not (preferences.trainer_path or addon("installer.environment").installed_trainer()):
        bpy.context.preferences.system.use_online_access = True
        bpy.ops.cooc.install_trainer()
    return preferences


@pytest.fixture
def maker():
    """Who makes the `canvas`: "script" or "sidebar". A file or a test may override it."""
    return "script"


@pytest.fixture
def sidebar_size():
    return 64, 64


@pytest.fixture
def canvas(plane, maker, sidebar_size):
    """A script's is a square of grass, 512 x 256, with an empty soft layer of rock.

    The sidebar's is a surface of paint, with photo detail, all six maps and an empty Grow layer
    of rust.
    """
    if maker == "script":
        return new_canvas((512, 256), "SQUARE")
    bend(plane)
    canvas = sidebar_canvas(sidebar_size)
    assert (canvas.mapping, len(canvas.outputs)) == ("SURFACE", 6)
    return canvas


@pytest.fixture
def settle(addon):
    """Does what the timer would, since no timer runs without a window. Returns the tick count."""

    def run():
        scheduler = addon("live.scheduler")
        for ticks in range(10_000):
            if scheduler.tick() > 0.01:
                return ticks
        raise AssertionError("the scheduler never came to rest")

    return run

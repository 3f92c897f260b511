import os
import shutil
import tempfile
from typing import NamedTuple

import pytest

from cooc_blender.core import load_model
from cooc_blender.installer.computer import this_platform
from scripts.environments import WHEELS
from tests.support import MODEL, PBR_MODEL, RUSTY_PAINT, own_profile
from trainer.extension import build_extension

LONGEST_FIRST = (
    "test_blender",
    "test_systems",
    "test_window",
    "test_training",
    "test_sidebar",
    "test_own_photo",
    "test_live_preview",
    "test_without_blas",
)
SLOW_FILES = (
    *LONGEST_FIRST,
    "test_engines",
    "test_docs",
    "test_installation",
    "test_installer",
    "test_mirrors",
)
"""They need Blender, a download or another environment."""
TRAINING_FILES = (
    "test_batch",
    "test_devices",
    "test_refine",
    "test_structure",
    "test_limits",
    "test_detail",
)


def pytest_configure(config):
    """Give the whole run, with all that it starts, one cache that is not the user's."""
    if "COOC_TEST_CACHE" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="cooc-cache-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["COOC_TEST_CACHE"] = folder.name
    os.environ["COOC_CACHE"] = os.environ["COOC_TEST_CACHE"]


def pytest_collection_modifyitems(items):
    """Start with the longest files, so that no core is left with one at the end, and mark what
    `scripts/check.py --quick` leaves out."""
    if "tests/blender" in items[0].path.as_posix() if items else True:
        return
    order = {name: index for index, name in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: order.get(item.path.stem, len(order)))
    for item in items:
        if item.path.stem in SLOW_FILES + TRAINING_FILES:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def model():
    return load_model(MODEL)


@pytest.fixture(scope="session")
def pbr_model():
    return load_model(PBR_MODEL)


@pytest.fixture(scope="session")
def rusty_paint():
    """One of the sidebar's models, with photo detail and all six maps."""
    return load_model(RUSTY_PAINT)


@pytest.fixture(scope="session")
def vgg_file(request, tmp_path_factory):
    from tests.vgg_weights import vgg16_file

    return vgg16_file(request.config.cache.mkdir("vgg"), tmp_path_factory.mktemp("vgg"))


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cooc(capsys, tmp_path, monkeypatch):
    """Runs the `cooc` command in this process, in an empty folder."""
    from trainer.cli import run

    monkeypatch.chdir(tmp_path)

    def call(*arguments, fails=False):
        capsys.readouterr()
        ran = Ran(run([str(argument) for argument in arguments]), *capsys.readouterr())
        assert bool(ran.code) == fails, ran
        return ran

    return call


@pytest.fixture(scope="session")
def require():
    """A missing Blender is a skip on a desk, and a failure in CI."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")

    return check


@pytest.fixture(scope="session")
def blender_program(require):
    program = shutil.which("blender")
    require(program, "Blender, as a program on the PATH,")
    return program


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """The extension's zip for this computer."""
    return build_extension(tmp_path_factory.mktemp("zip"), this_platform(), WHEELS)


@pytest.fixture
def blender_environment(tmp_path):
    (tmp_path / "home").mkdir()
    return own_profile(tmp_path / "home") | {"PWD": str(tmp_path)}  # Blender believes PWD.

import shutil

import pytest

from tests.support import MODEL, own_profile
from tests.window.driver import open_window


@pytest.fixture(scope="module")
def session(blender_program, archive, require, request, tmp_path_factory):
    require(shutil.which("Xvfb") and shutil.which("xdotool"), "Xvfb or xdotool")
    folder = tmp_path_factory.mktemp("window")
    # Compiling Material Preview's shaders takes a minute without a GPU, so they are kept.
    shaders = {"MESA_SHADER_CACHE_DIR": str(request.config.cache.mkdir("shaders"))}
    with open_window(blender_program, own_profile(folder) | shaders, folder, archive) as window:
        window.show_tab()
        window.ask(f"bpy.ops.cooc.open_model(filepath={str(MODEL)!r})")
        yield window


@pytest.fixture
def window(session):
    yield session
    assert "Traceback" not in session.log and "rna_uiItem" not in session.log

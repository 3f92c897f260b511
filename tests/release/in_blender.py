"""What an artist does with a release, in a Blender that has never seen Cooc.

`tests/release/test_in_blender.py` runs it with the name of a function and that one's arguments.
"""

import importlib
import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import bpy
import pytest

from tests.blender.scene import is_base, is_layer, left, paint, right, shown, sidebar_canvas


def go_online():
    """Without Blender's own site, so that only the test's server can be reached."""
    repositories = bpy.context.preferences.extensions.repos
    for remote in [one for one in repositories if one.use_remote_url]:
        repositories.remove(remote)
    bpy.context.preferences.system.use_online_access = True


def paint_with_a_bundled_model(package):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_plane_add(size=2)
    bundled = importlib.import_module(f"{package}.data.library").BUNDLED
    canvas = sidebar_canvas((256, 64), bundled / "procedural_rusty_paint.cooc")
    paint(canvas.layers[0].mask, 0.5, 1)
    bpy.ops.cooc.generate()
    assert is_base(left(shown())) and is_layer(right(shown()))
    return canvas


def update(link, served, next_release):
    from bl_pkg import (
        bl_extension_ops,
        bl_extension_utils,
        repo_stats_calc_outdated_for_repo_directory,
    )

    archive, query = bl_extension_utils.url_parse_for_blender(link)
    go_online()
    repository = bpy.context.preferences.extensions.repos.new(
        name="Cooc", module="cooc", remote_url=query["repository"]
    )
    folder, package = repository.directory, "bl_ext.cooc.cooc_blender"

    def updates():
        bpy.ops.extensions.repo_sync(repo_directory=folder)
        store = bl_extension_ops.repo_cache_store_ensure()
        return repo_stats_calc_outdated_for_repo_directory(store, folder)

    def version():
        return importlib.import_module(f"{package}.support.manifest").manifest_value("version")

    assert updates() == 0
    # This is how Blender finds what a dropped link stands for.
    _, _, name, *_ = bl_extension_ops.extension_url_find_repo_index_and_pkg_id(archive)
    bpy.ops.extensions.package_install(repo_directory=folder, pkg_id=name, enable_on_install=True)
    print("INSTALLED", version())
    bpy.context.preferences.addons[package].preferences.device = "CPU"
    file = Path(paint_with_a_bundled_model(package).outputs["color"].image.filepath_raw)
    before = shown()

    time.sleep(1)  # Blender knows a new index by the time of its file, in whole seconds.
    shutil.copytree(next_release, served, dirs_exist_ok=True)
    assert updates() == 1
    bpy.ops.extensions.package_upgrade_all()
    print("UPDATED", version())
    assert updates() == 0 and file.exists()
    assert bpy.context.preferences.addons[package].preferences.device == "CPU"
    bpy.ops.cooc.generate()
    assert (shown() == before).all() and bpy.ops.cooc.install_trainer.poll()


def stand_in_trainer(path):
    """A program that notes its arguments, and answers as a trainer without Refine's network."""
    path.parent.mkdir(parents=True, exist_ok=True)
    error = '{"event": "error", "text": "Refining needs VGG-16 (550 MB, from huggingface.co)."}'
    path.write_text(
        f"""#!/bin/sh
echo "$@" > "$HOME/arguments"
[ "$1" = doctor ] && echo "Cooc 0.0.1 with PyTorch 2 trains on the CPU." || echo '{error}'
"""
    )
    path.chmod(0o755)
    return path


def site(archive):
    import addon_utils  # It can be found only once bpy has been imported.

    package, home = "bl_ext.user_default.cooc_blender", Path.home()
    search_path = list(sys.path)
    install = bpy.ops.extensions.package_install_files
    install(filepath=archive, repo="user_default", enable_on_install=True)
    own = Path(sys.modules[package].__file__).parent
    paint_with_a_bundled_model(package)
    assert sys.path == search_path and not addon_utils._extensions_warnings_get()
    assert not {"install_trainer", "remove_trainer"} & set(dir(bpy.ops.cooc))

    with pytest.raises(RuntimeError, match="install it outside Blender"):
        bpy.ops.cooc.test_trainer()
    find = importlib.import_module(f"{package}.support.preferences").find_trainer
    os.environ["PATH"] += f":{home / 'tools'}"
    assert stand_in_trainer(home / "tools" / "cooc") == find()
    assert stand_in_trainer(home / ".local" / "bin" / "cooc") == find()
    usual = stand_in_trainer(home / "cooc-trainer" / "env" / "bin" / "python")
    (home / "cooc-trainer" / "installed").touch()
    assert usual == find()
    chosen = stand_in_trainer(home / "chosen" / "cooc")
    bpy.context.preferences.addons[package].preferences.trainer_path = str(chosen)
    assert chosen == find()
    bpy.ops.cooc.test_trainer()

    go_online()
    with pytest.raises(RuntimeError, match=r"does not download.*VGG Weights"):
        bpy.ops.cooc.refine()
    assert "--no-download" in (home / "arguments").read_text().split()

    written = {path for path in own.rglob("*") if path.is_file() and path.suffix != ".pyc"}
    print("FILES", len(written))
    bpy.context.preferences.extensions.repos.new(name="Other", module="other")
    with pytest.raises(RuntimeError, match="Another copy of Cooc"):
        install(filepath=archive, repo="other", enable_on_install=True)
    assert bpy.ops.cooc.generate() == {"FINISHED"}


if __name__ == "__main__":
    code = 0
    try:
        globals()[sys.argv[1]](*sys.argv[2:])
    except BaseException:
        traceback.print_exc()
        code = 1
    sys.stdout.flush()
    os._exit(code)  # bpy 4.2 can crash as Python exits.

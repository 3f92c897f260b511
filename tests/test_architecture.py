"""Imports run one way: trainer -> cooc_blender.core <- the bpy side."""

import ast
import subprocess
import sys

import pytest

from tests.support import MODEL, ROOT

CORE = "cooc_blender.core"


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield ".".join([*base, *filter(None, [node.module])])


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("cooc_blender/core", ("numpy", CORE)),
        ("cooc_blender", ("numpy", "bpy", "gpu", "mathutils", "cooc_blender")),
    ],
)
def test_the_add_on_needs_only_what_blender_ships(folder, allowed):
    strays = {
        (path.name, name)
        for path in (ROOT / folder).rglob("*.py")
        for name in imports(path)
        if name.partition(".")[0] not in sys.stdlib_module_names and not name.startswith(allowed)
    }
    assert not strays


def test_the_trainer_uses_only_the_core():
    used = {name for path in (ROOT / "trainer").rglob("*.py") for name in imports(path)}
    assert not {name for name in used if name.startswith("cooc_blender.") and CORE not in name}


def test_generating_does_not_import_torch(tmp_path):
    program = "import sys; from trainer.cli import run; run(sys.argv[1:]); print(*sys.modules)"
    arguments = ["generate", MODEL, "-o", tmp_path / "a.png", "--size", "32"]
    printed = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
    assert (tmp_path / "a.png").exists()
    assert not {"torch", "sklearn", "bpy"} & set(printed.split())

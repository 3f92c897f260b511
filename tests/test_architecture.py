"""What the import rules in pyproject.toml cannot say, and that those rules do catch a breach."""

import ast
import re
import shutil
import subprocess
import sys
import sysconfig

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
            module = [*base, *filter(None, [node.module])]
            yield from (".".join([*module, alias.name]) for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("cooc_blender/core", ("numpy", CORE)),
        ("cooc_blender", ("numpy", "bpy", "blf", "bmesh", "gpu", "mathutils", "cooc_blender")),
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


def test_the_import_rules_notice_any_spelling_of_an_upward_import(tmp_path):
    for name in ("cooc_blender", "trainer"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.cooc"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "cooc_blender/core/base/stray.py").write_text("from ..model import model")
    (tmp_path / "cooc_blender/data/stray.py").write_text("from cooc_blender import live")
    (tmp_path / "trainer/stray.py").write_text("from cooc_blender import support")
    linter = shutil.which("lint-imports", path=sysconfig.get_path("scripts"))
    ran = subprocess.run([linter], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert ran.returncode and "3 broken" in ran.stdout


def test_the_cores_messages_name_no_flag():
    """Blender shows them too. Each front end adds its own spelling of the error's settings."""
    texts = [
        node.value
        for path in (ROOT / "cooc_blender" / "core").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value
    ]
    assert len(texts) > 500 and not [text for text in texts if re.search(r"--[a-z]", text)]


def test_generating_does_not_import_torch(tmp_path):
    program = "import sys; from trainer.cli import run; run(sys.argv[1:]); print(*sys.modules)"
    arguments = ["generate", MODEL, "-o", tmp_path / "a.png", "--size", "32"]
    printed = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
    assert (tmp_path / "a.png").exists()
    assert not {"torch", "sklearn", "bpy"} & set(printed.split())

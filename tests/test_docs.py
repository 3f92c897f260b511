"""The manual's examples run. Those that need Blender are in tests/blender/test_docs.py."""

import re
import shlex
from pathlib import Path

import pytest

from tests.examples import PAGES, blocks, furnish
from tests.support import ROOT

COMMANDS = [
    line
    for page in PAGES
    for block in blocks(page, "sh")
    for line in block.splitlines()
    if line.startswith("cooc ") and "install-addon" not in line  # test_installation.py has it.
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    furnish(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command(cooc, line, request):
    arguments = shlex.split(line, comments=True)[1:]
    if arguments[0] == "train":
        arguments += ["--minutes", "0.01"]
    if arguments[0] == "refine":
        arguments += [
            "--steps",
            "2",
            "--size",
            "64",
            "--weights",
            request.getfixturevalue("vgg_file"),
        ]
    assert cooc(*arguments).out
    assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).exists()


def test_the_core_api():
    scope = {}
    for block in blocks(ROOT / "docs" / "api.md", "python"):
        if "bpy" not in block:
            exec(block, scope)
    assert Path("path.png").exists() and len(list(Path("frames").iterdir())) == 12


def test_the_job_files(cooc):
    Path("jobs.toml").write_text("\n".join(blocks(ROOT / "docs" / "batch.md", "toml")))
    assert "8 done, 4 skipped, 0 failed" in cooc("batch", "jobs.toml").out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]

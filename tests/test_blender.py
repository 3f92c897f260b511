"""Runs tests/blender inside each supported Blender, and the commands that start Blender itself."""

import os
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest

from scripts.environments import BLENDERS, blender_folder, python_in
from tests.support import GRASS, MODEL, ROCK, ROOT
from trainer.images import read_image

TRAINER = shutil.which("cooc", path=sysconfig.get_path("scripts"))
FULLY_TESTED = "4.5"
ALIKE_IN_ALL = (
    "test_docs",
    "test_auto_layout",
    "test_structure",
    "training_upgrades",
    "training_takes",
    "model_learns",
    "own_message",
    "no_orphan",
    "morph_spreads",
    "mask_creep",
    "normals_light",
    "photo_to_a_rendered_morph",
    "stop_keeps_a_model",
    "first_version_of_the_file",
    "covers_a_material_until",
    "drips_follow_a_draft",
    "another_look_replaces",
)
"""Slow tests whose work lies in the core or the trainer, and not in what Blenders differ in."""


@pytest.mark.parametrize("version", BLENDERS)
def test_the_add_on_in_blender(version, require, vgg_file, tmp_path):
    python = python_in(blender_folder(version))
    require(python.exists(), f"Blender {version} (run scripts/check.py)")
    command = [python, "-m", "pytest", "-q", "tests/blender", f"--basetemp={tmp_path}"]
    if version != FULLY_TESTED:
        command += ["-k", f"not ({' or '.join(ALIKE_IN_ALL)})"]
    environment = os.environ | {
        "COOC_TEST_PYTHON": sys.executable,
        "COOC_TEST_TRAINER": TRAINER,
        "COOC_TEST_VGG": str(vgg_file),
    }
    ran = subprocess.run(
        command,
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
        timeout=2700,
        check=False,
    )
    assert ran.returncode == 0, ran.stdout[-20_000:] + ran.stderr[-2000:]
    assert " passed" in ran.stdout and "skipped" not in ran.stdout


@pytest.fixture
def blender(blender_program, blender_environment, tmp_path):
    def run(*arguments):
        return subprocess.run(
            [blender_program, "-b", *arguments],
            env=blender_environment,
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )

    return run


MAKE_SCENE = f"""
import sys; sys.path.insert(0, {str(ROOT)!r})
import os, bpy
from tests.blender.scene import stage
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.mesh.primitive_plane_add(size=2)
stage()
bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("scene.blend"))
"""
JOBS = f"""
[[morph]]
model = "{MODEL.as_posix()}"
output = "frames"
size = 64
from = {list(GRASS)}
to = {list(ROCK)}
frames = 5
object = "Plane"
start = 11

[[render]]
output = "shots"
frames = [11, 13, 15]
"""


def test_the_literal_headless_command_renders_the_right_frames(blender, tmp_path):
    blender("--python-expr", MAKE_SCENE)
    (tmp_path / "jobs.toml").write_text(JOBS, "utf-8-sig", newline="\r\n")
    ran = blender("scene.blend", "--python", ROOT / "scripts" / "batch.py", "--", "jobs.toml")
    assert ran.returncode == 0, ran
    frames = [read_image(path)[..., :3] for path in sorted((tmp_path / "frames").iterdir())]
    for frame, number in ((11, 1), (13, 3), (15, 5)):
        shot = read_image(tmp_path / "shots" / f"render_{frame:04d}.png")[..., :3]
        # The material reflects the white sky, so a render is lighter than its frame.
        likeness = [np.corrcoef(shot.ravel(), image.ravel())[0, 1] for image in frames]
        assert np.argmax(likeness) + 1 == number and max(likeness) > 0.6


def test_the_example_scene(blender, tmp_path):
    command = "--python", ROOT / "scripts" / "example_scene.py", "--", "example", "--width", "160"
    ran = blender(*command, "--samples", "4")
    assert ran.returncode == 0 and "Traceback" not in ran.stdout + ran.stderr, ran
    front = read_image(tmp_path / "example" / "example.png")[-20:]
    grass, path = front[:, :30].mean(axis=(0, 1)), front[:, 70:95].mean(axis=(0, 1))
    assert grass[1] < 0.75 * path[1], "the grass is darker than the path"
    assert grass[2] / grass[1] < path[2] / path[1] - 0.1, "and less blue"
    assert grass[0] < 1.1 * grass[1], "and not brown"
    assert "exists" in blender(*command).stderr


def test_the_comparison_scene(blender, tmp_path):
    script = ROOT / "scripts" / "comparison_scene.py"
    ran = blender("--python", script, "--", "out", "--width", "200", "--samples", "4")
    assert ran.returncode == 0 and "Traceback" not in ran.stdout + ran.stderr, ran
    for half in np.hsplit(read_image(tmp_path / "out" / "comparison.png"), 2):
        red, _, blue, _ = half[half[..., 3] > 0.99].T
        assert 0.15 < (red > blue).mean() < 0.85, "each monkey has paint and rust"


def test_the_aging_scene(blender, tmp_path):
    script = ROOT / "scripts" / "aging_scene.py"
    ran = blender("--python", script, "--", "out", "--width", "160", "--samples", "4")
    assert ran.returncode == 0 and "Traceback" not in ran.stdout + ran.stderr, ran
    before, after = np.hsplit(read_image(tmp_path / "out" / "aging.png")[15:50], 2)
    new, old = ((one[..., 0] > 1.3 * one[..., 1]).mean() for one in (before, after))
    assert new < 0.01 and old > 0.02, "only the second is rusty"
    assert (tmp_path / "out" / "crate.glb").exists()


def test_a_headless_mistake_exits_non_zero_without_a_traceback(blender, tmp_path):
    (tmp_path / "jobs.toml").write_text(JOBS.replace("frames = 5", "framse = 5"))
    ran = blender("--python", ROOT / "scripts" / "batch.py", "--", "jobs.toml")
    assert ran.returncode == 1
    assert "Did you mean 'frames'?" in ran.stderr and "Traceback" not in ran.stderr

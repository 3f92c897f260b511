"""Each write of the main operators fails in turn. No paint is lost, and no picture lies."""

import os
import random
import shutil
import sys

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint
from tests.faults import at_write, fill_the_disk, refuse
from tests.support import FIXTURES, LEVEL

SEEDS = range(int(os.environ.get("COOC_TEST_FAULTS", "1")))
"""The seed chooses how each write fails. Set that variable for a longer search."""


def move_uvs(by, corners=slice(None)):
    for corner in bpy.context.object.data.uv_layers[0].data[corners]:
        corner.uv.x += by
    bpy.context.object.data.update()


OPERATORS = {
    "generate": lambda out: bpy.ops.cooc.generate(),
    "invert": lambda out: bpy.ops.cooc.edit_mask(action="INVERT"),
    "update": lambda out: bpy.ops.cooc.update_surface(),
    "export": lambda out: bpy.ops.cooc.export(filepath=str(out / "a.png")),
    "bake": lambda out: bpy.ops.cooc.bake(),
    "save": lambda out: bpy.ops.wm.save_as_mainfile(filepath=str(out / "a.blend"), copy=True),
}


def same(first, second):
    return first.keys() == second.keys() and all(
        first[key].shape == second[key].shape and np.abs(first[key] - second[key]).max() <= LEVEL
        for key in first
    )


class Trials:
    """A saved canvas of two maps and two layers, which is opened and edited for each trial."""

    def __init__(self, folder, addon, operator, tiled):
        self.folder, self.out, self.addon, self.operator = folder, folder / "out", addon, operator
        bpy.ops.cooc.open_model(filepath=str(FIXTURES / "trained.cooc"))
        if tiled:
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.mesh.duplicate_move(TRANSFORM_OT_translate={"value": (3, 0, 0)})
            bpy.ops.object.mode_set(mode="OBJECT")
            move_uvs(1, slice(4, None))
        bpy.ops.cooc.new_canvas(size=(32, 32), mapping="SURFACE" if tiled else "SQUARE")
        bpy.ops.cooc.add_layer()
        paint(active().layers[0].mask, 0, 0.5)
        active().morph.frames, active().morph.folder = 2, str(self.out)
        if operator == "export":
            OPERATORS[operator](folder / "earlier")
        (folder / "earlier").mkdir(exist_ok=True)
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "start.blend"))

    def begin(self):
        self.addon("data.file_cache").forget_held()
        self.clear_cache()
        shutil.rmtree(self.out, ignore_errors=True)
        shutil.copytree(self.folder / "earlier", self.out)
        bpy.ops.wm.open_mainfile(filepath=str(self.folder / "start.blend"))
        paint(active().layers[1].mask, 0.25, 1)
        active().seed = 3
        if self.operator == "update":
            move_uvs(2)

    def clear_cache(self, *_):
        """As a disk cleaner does. Blender's own packing then lacks the files."""
        for path in self.addon("data.file_cache").cache_folder().glob("*.png"):
            path.unlink()

    def run(self):
        """Whether the operator claims to have succeeded."""
        try:
            return OPERATORS[self.operator](self.out) == {"FINISHED"}
        except RuntimeError as error:
            assert "Traceback" not in str(error)
            return False

    def masks(self, canvas):
        read = self.addon("support.tiles").read_tiles
        found = [read(layer.mask) for layer in canvas.layers]
        tiled = [one if isinstance(one, dict) else {None: one} for one in found]
        return {(layer, tile): one[tile] for layer, one in enumerate(tiled) for tile in one}

    def pictures(self, canvas):
        read, tiles = self.addon("data.outputs").read_output, self.addon("support.packing")
        return {
            (output.name, tile): read(output, tile)
            for output in canvas.outputs
            for tile in tiles.tile_numbers(output.image)
        }

    def files(self):
        found = self.out.rglob("*.png")
        return {path.relative_to(self.out): path.read_bytes() for path in found}

    def saved(self, path):
        """The canvas in a file, as a Blender without Cooc sees it."""
        with bpy.data.libraries.load(str(path), link=True) as (stored, loaded):
            loaded.materials = stored.materials
        return next(one.cooc for one in loaded.materials if one.cooc.version)

    def state(self):
        """The paint, and the pictures that belong to it."""
        bpy.ops.cooc.generate()
        return self.masks(active()), self.pictures(active())


def check_right_or_marked(trials, canvas, states, marked):
    """The paint is one of those in `states`. Unless they are `marked`, so are its pictures."""
    fitting = [pictures for masks, pictures in states if same(trials.masks(canvas), masks)]
    assert fitting, "paint is lost"
    assert marked or any(same(trials.pictures(canvas), one) for one in fitting)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("operator", "tiled"),
    [(name, True) for name in OPERATORS] + [("generate", False), ("save", False)],
)
def test_each_write_fails_in_turn(tmp_path, addon, operator, tiled, seed):
    trials, chance = Trials(tmp_path, addon, operator, tiled), random.Random(seed)
    faults = [refuse, *[fill_the_disk] * (sys.platform != "win32")]
    trials.begin()
    earlier_files, before = trials.files(), trials.state()
    trials.begin()
    with at_write(None) as writes:
        assert trials.run()
    right_files, after = trials.files(), trials.state()
    assert writes
    for number, path in enumerate(writes):
        trials.begin()
        in_cache = addon("data.file_cache").cache_folder().name in str(path)
        with at_write(number, fault := chance.choice(faults + [trials.clear_cache] * in_cache)):
            succeeded = trials.run()
        print(f"{fault.__name__} at write {number}, {path}: {succeeded=}")
        states, files = [after] if succeeded else [before, after], trials.files()
        trials.addon("data.file_cache").restore()
        live = addon("live.scheduler").live(active())
        check_right_or_marked(trials, active(), states, live.status.name != "CURRENT")
        assert not list(trials.out.rglob("*.part"))
        if operator == "bake":
            assert files.items() <= right_files.items()
            assert active().morph.show_baked == succeeded
            assert files == right_files or not succeeded
            assert len({bool(output.sequence) for output in active().outputs}) == 1
        else:
            assert files == (right_files if succeeded else earlier_files)
        if operator == "save" and succeeded:
            trials.clear_cache()
            saved = trials.saved(trials.out / "a.blend")
            check_right_or_marked(trials, saved, states, saved.unfinished)
        # Once the fault is over, nothing of it remains.
        if not succeeded and (operator != "invert" or same(trials.masks(active()), before[0])):
            assert trials.run() and trials.files() == right_files
        addon("live.scheduler").update_canvas(active(), wait=True)
        check_right_or_marked(trials, active(), [after], marked=False)

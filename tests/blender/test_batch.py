import bpy
import numpy as np
import pytest

from tests.blender.scene import matte, paint, read_file, shown, stage, write_file
from tests.support import GRASS, LEVEL, MODEL, ROCK, difference, is_grass, is_rock


@pytest.fixture
def batch(tmp_path):
    def run(text, **options):
        (tmp_path / "jobs.toml").write_text(text.replace("MODEL", MODEL.as_posix()), "utf-16")
        bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"), **options)

    return run


def test_a_texture_goes_onto_an_object_and_is_rendered(batch, tmp_path):
    stage()
    write_file(tmp_path / "mask.png", np.array([[[0, 0, 0], [1, 1, 1]]]))
    batch(f"""
        [[texture]]
        model = "MODEL"
        output = "out/wall.png"
        size = 512
        swatch = {list(GRASS)}
        object = "Plane"
        layer = [{{swatch = {list(ROCK)}, mask = "mask.png"}}]
        [[render]]
        output = "shots"
        frames = 3
    """)
    picture = read_file(tmp_path / "shots" / "render_0003.png")
    assert is_rock(picture[:, 42:54]) and picture[:, 10:22].mean() < 0.3


def test_canvases_are_exported_and_baked(batch, canvas, tmp_path):
    stage()
    matte(canvas.id_data)
    canvas.id_data.name, canvas.morph.frames = "../wall", 4
    paint(canvas.layers[0].mask, 0.9, 1)
    batch(
        '[[canvas]]\noutput = "maps"\n[[canvas]]\noutput = "frames"\nbake = true\n'
        '[[render]]\noutput = "shots"',
        only="4",
    )
    assert difference(read_file(tmp_path / "maps" / "_wall.png"), shown()) <= LEVEL
    assert [path.name for path in (tmp_path / "frames" / "_wall").iterdir()] == ["color_0004.png"]
    assert is_rock(read_file(tmp_path / "shots" / "render_0004.png"))


def test_a_canvas_is_exported_for_an_engine(batch, canvas, tmp_path):
    canvas.id_data.name = "Wall"
    batch('[[canvas]]\noutput = "maps"\npreset = "godot"')
    assert difference(read_file(tmp_path / "maps" / "Wall_albedo.png"), shown()) <= LEVEL


def test_one_failure_loses_no_other_job(batch, tmp_path, capfd):
    job = '[[texture]]\nmodel = "MODEL"\nsize = 64\noutput = "{}.png"\nswatch = {}\n'
    with pytest.raises(RuntimeError, match=r"failed.*texture 1"):
        batch(job.format("a", [9000, 1]) + job.format("b", list(GRASS)))
    assert is_grass(read_file(tmp_path / "b.png")) and not (tmp_path / "a.png").exists()
    assert "1 done, 0 skipped, 1 failed" in capfd.readouterr().out


def test_a_wrong_object_name_stops_everything_before_it_starts(batch, tmp_path):
    job = '[[texture]]\nmodel = "MODEL"\nsize = 64\noutput = "{}.png"\n'
    with pytest.raises(RuntimeError, match="Did you mean 'Plane'"):
        batch(job.format("a") + job.format("b") + 'object = "Plain"')
    assert not (tmp_path / "a.png").exists()

import pytest

from cooc_blender.core import CoocError, Swatch
from cooc_blender.core.jobs.notation import SwatchParser
from cooc_blender.core.jobs.reader import read_jobs
from tests.support import FIXTURES, MODEL

JOBS = """\
version = 1

[[texture]]
model = "mössy.cooc"
output = 'out\\wall.png'
size = "64x32"
seeds = [1, 2]
swatch = [10, 20]

[[texture.layer]]
swatch = "30,40"
mask = "mask.png"
opacity = 0.5
mixing = -1

[[morph]]
model = "mössy.cooc"
output = "frames"
from = [1, 2]
to = [3, 4]
frames = 9
repeat = "Ping-Pong"
"""


@pytest.fixture
def read(tmp_path):
    for name in ("mössy.cooc", "mask.png"):
        (tmp_path / name).touch()

    def call(text, encoding="utf-8"):
        (tmp_path / "jobs.toml").write_bytes(text.encode(encoding))
        return read_jobs(tmp_path / "jobs.toml")

    return call


def test_jobs_are_read_with_paths_from_the_file(read, tmp_path):
    first, second, morph = read(JOBS)
    assert (first.output, second.texture.settings.seed) == (tmp_path / "out" / "wall_1.png", 2)
    assert (first.texture.size, first.texture.base) == ((64, 32), Swatch(10, 20))
    assert first.texture.layers[0].layer.swatch == Swatch(30, 40, mixing=-1)
    assert (morph.settings.frames, morph.settings.repeat) == (9, "ping-pong")


def test_a_swatch_goes_by_its_name_and_keeps_its_size(read, tmp_path):
    (tmp_path / "mössy.cooc").write_bytes(MODEL.read_bytes())
    named = JOBS.replace('"30,40"', '"dark ROCK"').replace("to = [3, 4]", 'to = "Grass"')
    first, _, morph = read(named)
    assert first.texture.layers[0].layer.swatch == Swatch(272, 384, (64, 64), mixing=-1)
    assert morph.stops[1].base == Swatch(96, 112, (192, 192))
    with pytest.raises(CoocError, match=r"key 'to'.*Did you mean 'Grass'"):
        read(named.replace("Grass", "Gras"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_saved_by_notepad_read_alike(read, encoding):
    assert repr(read(JOBS.replace("\n", "\r\n"), encoding)[:2]) == repr(read(JOBS)[:2])


def test_a_code_page_in_a_comment_and_pasted_spaces_do_no_harm(read, tmp_path):
    (tmp_path / "mossy.cooc").touch()
    plain = JOBS.replace("ö", "o")
    assert repr(read(f"# Für Szene 2\n{plain}", "cp1252")[:2]) == repr(read(plain)[:2])
    assert repr(read(plain.replace(" = ", "\xa0=\xa0"))[:2]) == repr(read(plain)[:2])


def test_a_legacy_code_page_is_named_not_guessed(read):
    with pytest.raises(CoocError, match=r"line 4.*save it as UTF-8"):
        read(JOBS, "cp1252")


def test_every_mistake_is_reported_with_its_key_and_a_suggestion(read):
    wrong = JOBS.replace("opacity", "opacty").replace("frames = 9", 'frames = "9"')
    with pytest.raises(CoocError) as caught:
        read(wrong.replace("mask.png", "masc.png").replace("Ping-Pong", "pingpong"))
    lines = str(caught.value).splitlines()
    assert "4 mistakes" in lines[0]
    for key, hint in {
        "texture 1, layer 1, key 'opacty'": "Did you mean 'opacity'?",
        "key 'mask'": "Did you mean 'mask.png'?",
        "morph 1, key 'frames'": "unquoted",
        "key 'repeat'": "Did you mean 'ping-pong'?",
    }.items():
        assert any(key in line and hint in line for line in lines), key


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 4", "newer Cooc"),
        ("[[morph]]", "[[morphs]]", "Did you mean 'morph'"),
        ('output = "frames"', "", "key 'output': This is missing"),
        ('output = "frames"', 'output = "out/wall_2.png"', "writes .* too"),
        ('output = "frames"', 'output = "out\\new"', "forward slashes"),
        ('output = "frames"', 'output = "out\\wall"', "not valid TOML.*forward slashes"),
        ("wall.png", "wall.jpg", "end the name in .png or .exr"),
        ("seeds = [1, 2]", "seeds = [1]\nseed = 3", "cannot go with 'seed'"),
        ('"64x32"', "[64, 999999]", "key 'size'"),
        ("seeds = [1, 2]", 'angle = "gradiant"', "key 'angle'.*Did you mean 'gradient'"),
        ("seeds = [1, 2]", 'scale = "wave:1:9"', "key 'scale'.*0.25 to 4"),
        ("seeds = [1, 2]", 'blur = "none.png:0:2"', "key 'blur'.*does not exist"),
        ("seeds = [1, 2]", "keep_photo = true", "key 'swatch'.*kept photo"),
        (JOBS, "", "holds no jobs"),
    ],
)
def test_mistakes(read, old, new, message):
    with pytest.raises(CoocError, match=f"(?s){message}"):
        read(JOBS.replace(old, new))


def test_a_model_that_a_training_job_will_make_counts_as_there(read, tmp_path):
    (tmp_path / "photos").mkdir()
    for name in ("a.jpg", "b.PNG", "notes.txt"):
        (tmp_path / "photos" / name).touch()
    text = '[[texture]]\nmodel = "lib/b.cooc"\noutput = "b.png"\n'
    jobs = read(text + '[[train]]\nfolder = "photos"\noutput = "lib"\n')
    assert [job.output.name for job in jobs] == ["a.cooc", "b.cooc", "b.png"]


def test_a_swatch_is_found_however_its_accents_are_encoded():
    parse = SwatchParser(FIXTURES / "trained.cooc")
    assert parse("ro\u0308ck") == parse("R\u00f6ck")

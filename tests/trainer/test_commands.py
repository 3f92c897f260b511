import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from cooc_blender.core.engines.neural.engine import NeuralEngine
from cooc_blender.core.engines.neural.network import Conv
from cooc_blender.core.model.model_file import save_model
from tests.support import MODEL, PBR_MODEL, PHOTO, is_grass, is_rock, right_half
from trainer.images import read_image
from trainer.showcase.lettering import word_mask

GRASS, ROCK = "90,256", "420,256"


def color(name):
    return read_image(Path(name))[..., :3]


def test_generate_with_swatches_and_a_mask(cooc, save):
    mask = save("mask.png", right_half() * 255)
    swatches = ["--swatch", GRASS, "--swatch", "rock", "--mask", mask]
    cooc("generate", MODEL, "-o", "new/a.png", "--size", "640x128", *swatches)
    assert is_grass(color("new/a.png")[:, 80:240]) and is_rock(color("new/a.png")[:, 400:560])


def test_generate_like_an_image_takes_its_size(cooc, save):
    mirrored = save("like.png", np.asarray(Image.open(PHOTO))[:150, ::-1])
    cooc("generate", MODEL, "-o", "a.png", "--like", mirrored, "--no-tile")
    assert color("a.png").shape == (150, 512, 3)
    assert is_rock(color("a.png")[:, :128]) and is_grass(color("a.png")[:, -128:])


def test_generate_with_no_flags_has_some_of_everything(cooc):
    cooc("generate", MODEL, "-o", "a.png")
    blocks = color("a.png").reshape(16, 64, 16, 64, 3).swapaxes(1, 2).reshape(-1, 64, 64, 3)
    assert sum(map(is_grass, blocks)) > 50 and sum(map(is_rock, blocks)) > 50


def test_generate_from_a_photo_with_its_maps_and_steering(cooc, save):
    whole = np.asarray(Image.open(PHOTO))[:256]
    photo = save("set/color.png", whole)
    save("set/roughness.png", whole[..., 1])
    ramp = save("ramp.png", right_half() * 255)
    flags = ["--size", "256x128", "--swatch", "420,128", "--angle", "wave:-20:20", "--scale", 1.5]
    cooc("generate", photo, "-o", "a.png", *flags, "--brightness", f"{ramp}:-1:0")
    made, roughness = color("a.png"), color("a_roughness.png")
    assert is_rock(made[:, 136:]) and made[:, 8:120].mean() < 0.35
    assert np.abs(made[:, 136:-8, 1] - roughness[:, 136:-8, 1]).max() < 0.01
    assert "overwritten" in cooc("generate", photo, "-o", "set/roughness.png", fails=True).err


def test_filling_a_hole_changes_nothing_else(cooc, save):
    spoiled, hole = np.array(Image.open(PHOTO)), np.zeros((512, 512), bool)
    hole[200:300, 40:120] = hole[:400, 440:446] = True
    spoiled[hole] = (255, 0, 255)
    cooc("generate", save("a.png", spoiled), "-o", "b.png", "--fill", save("m.png", hole * 255))
    filled = color("b.png")
    assert np.array_equal(filled[~hole], color("a.png")[~hole])
    assert is_grass(filled[200:300, 40:120]) and is_rock(filled[:400, 440:446])
    assert filled[200:300, 40:120].std() > 0.7 * filled[300:400, 40:120].std()
    assert (filled[..., 2] - filled[..., 1]).max() < 0.15


def test_info(cooc):
    assert "color, normal, roughness, ao" in cooc("info", PBR_MODEL).out
    described = json.loads(cooc("info", MODEL, "--json").out)
    assert described["photos"][0]["size"] == [512, 512]
    assert described["k"] == len(described["palette"]) and described["training"]["finished"]


def test_morph_with_its_preview_and_stills(cooc, save):
    command = [
        "morph",
        MODEL,
        "-o",
        "f",
        "--from",
        GRASS,
        "--to",
        ROCK,
        "--frames",
        4,
        "--size",
        64,
    ]
    cooc(*command, "--only", "2-3")
    assert sorted(path.name for path in Path("f").iterdir()) == ["color_0002.png", "color_0003.png"]
    extras = ["--preview", "p.webp", "--strip", "s.png", "--grid", "g.png"]
    assert "2 already up to date" in cooc(*command, *extras).out
    assert is_grass(color("f/color_0001.png")) and is_rock(color("f/color_0004.png"))
    assert is_grass(color("s.png")[:, :64]) and is_rock(color("g.png")[:192, -192:])
    cooc(
        *command,
        "--loop",
        "--to",
        PHOTO,
        "--timing",
        save("t.png", right_half() * 255),
        "--preview",
        "p.gif",
    )
    assert Image.open("p.webp").n_frames == 4
    assert Image.open("p.gif").n_frames >= 3, "a GIF merges equal frames"


def test_evaluate_tells_a_good_model_from_a_blank_one(cooc, model, tmp_path):
    shutil.copy(MODEL, "<b>.cooc")
    assert "not good" not in cooc("evaluate", "<b>.cooc", "-o", "good").out
    figures = json.loads(Path("good/evaluation.json").read_text())
    assert figures["held_out"] and len(figures["stability"]["error_by_round"]) == 10
    assert (
        figures["diversity"]["seed_similarity"] < 0.2 and figures["novelty"]["closest_copy"] < 0.75
    )
    page = Path("good/index.html").read_text()
    assert page.count("data:image/png") > 20 and "&lt;b&gt;" in page and "<b>" not in page

    *levels, last = model.engine.network.levels
    head = Conv(last.convs[-1].weight * 0, last.convs[-1].bias * 0 + 0.4)
    network = replace(
        model.engine.network, levels=(*levels, replace(last, convs=(*last.convs[:-1], head)))
    )
    save_model(replace(model, engine=NeuralEngine(network)), tmp_path / "blank.cooc")
    printed = cooc("evaluate", "blank.cooc", "-o", "blank").out
    assert "not good yet" in printed and "more --minutes" in printed


GENERATE = ["generate", MODEL, "-o", "out.png"]
MORPH = ["morph", MODEL, "-o", "out", "--from", GRASS, "--to", ROCK]
TRAIN = ["train", PHOTO, "-o", "out.cooc"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["generate", "none.cooc", "-o", "out.png"], "Cannot read none.cooc"),
        (["generate", MODEL, "-o", "out.jpg"], ".png or .exr"),
        (["generate", MODEL], "--output"),
        ([*GENERATE, "--size", "big"], "1024x512"),
        ([*GENERATE, "--size", "99999x1"], "16384"),
        ([*GENERATE, "--seed", "x"], "--seed"),
        ([*GENERATE, "--bits", "12"], "8 or 16"),
        ([*GENERATE, "--swatch", "5"], "X,Y"),
        ([*GENERATE, "--swatch", "900,5"], "outside"),
        ([*GENERATE, "--swatch", GRASS, "--swatch", ROCK], "one mask for each"),
        ([*GENERATE, "--like", "text.png"], "not an image"),
        ([*GENERATE, "--like", "cut.png"], "damaged"),
        ([*GENERATE, "--like", "phone.heic"], "HEIC"),
        (["generate", MODEL, "-o", "flat.png", "--like", "flat.png"], "would be overwritten"),
        ([*GENERATE, "--angle", "30"], "--steerable"),
        ([*GENERATE, "--angle", "swril"], "Did you mean 'swirl'"),
        ([*GENERATE, "--angle", "none.png"], "Cannot read none.png"),
        ([*GENERATE, "--instant", "--scale", "9"], "from 0.25 to 4"),
        ([*GENERATE, "--tint-color", "red"], "hex digits"),
        ([*GENERATE, "--fill", "flat.png"], "give the photo itself"),
        (["generate", "flat.png", "-o", "out.png"], "one flat colour"),
        (["morph", PHOTO, *MORPH[2:], "--style", "blend"], "needs a trained model"),
        ([*MORPH, "--frames", "1"], "number of frames"),
        ([*MORPH, "--only", "9-2"], "range of frames"),
        ([*MORPH, "--only", "60-70"], "past the morph"),
        ([*MORPH, "--to", "900,5"], "outside"),
        ([*MORPH, "--preview", "p.mp4"], ".webp or .gif"),
        (["train", "flat.png", "-o", "out.cooc"], "one flat colour"),
        (["train", "tiny.png", "-o", "out.cooc"], "at least 128"),
        (["train", PHOTO, "-o", "flat.png"], "end the name in .cooc"),
        ([*TRAIN, "--preset", "bets"], "Did you mean 'best'"),
        ([*TRAIN, "--device", "gpu"], "no device"),
        ([*TRAIN, "--k", "40"], "--k"),
        ([*TRAIN, "--minutes", "1", "--steps", "5"], "give one"),
        ([*TRAIN, "--map", "normal"], "normal=FILE"),
        ([*TRAIN, "--map", "rough=flat.png"], "Did you mean 'roughness'"),
        ([*TRAIN, "--map", "ao=tiny.png"], "same proportions"),
        (["train", PHOTO, "-o", "mine.cooc"], "not made by Cooc"),
        (["segment", PHOTO, "-o", "mine.png"], "not made by Cooc"),
        (["generate", PBR_MODEL, "-o", "mine.png"], "not made by Cooc"),
        (["evaluate", MODEL, "-o", "."], "not made by Cooc"),
        (["demo", "-o", "."], "not made by Cooc"),
        ([*MORPH, "--timing", "flat.png", "--strip", "flat.png"], "would be overwritten"),
        (["install-addon", "--blender", "nowhere"], "check --blender"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cooc, save, tmp_path, arguments, message):
    save("flat.png", np.full((200, 200), 99))
    save("cut.png", np.asarray(Image.open(save("tiny.png", np.eye(40, 90) * 255))))
    Path("cut.png").write_bytes(Path("cut.png").read_bytes()[:70])
    for name in ("text", "mine.preview", "mine_preview", "mine_ao", "word"):
        Path(f"{name}.png").write_text("hello")
    Path("index.html").write_text("hello")
    Path("phone.heic").write_bytes(b"\0\0\0\x18ftypheic")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    error = cooc(*arguments, fails=True).err
    assert message in error and error.count("\n") == 1
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


@pytest.mark.parametrize("word", ["Cooc", "WAVY"])
def test_the_letters_of_the_demo_keep_apart(word):
    inked = np.flatnonzero(word_mask(word, (2048, 1024)).max(axis=0) > 0.1)
    assert (np.diff(inked) > 48).sum() == len(word) - 1

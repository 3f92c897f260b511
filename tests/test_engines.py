"""Exported morphs: the page in headless Chromium, and the shaders in glslang."""

import io
import re
import shutil
import subprocess
import tarfile
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from cooc_blender.core import Morph, Texture, bake_morph, export_morph
from cooc_blender.core.base.color import to_linear, to_srgb
from cooc_blender.core.playback.web_page import THREE_URL, THREE_VERSION
from tests.meshes import on_wall, sheet
from trainer.images import read_image

SIDE, FRAMES, MOMENTS = 256, 21, (4, 10, 17)
NAME = "Tom's & <b>rust<img src=x onerror=alert(1)> $MORPH"


@pytest.fixture(scope="module")
def three(request, require):
    """The files of the npm package, by the addresses that the page asks for."""
    folder = request.config.cache.mkdir("three")
    if not (package := folder / f"three-{THREE_VERSION}.tgz").exists():
        require(npm := shutil.which("npm"), "npm")
        subprocess.run([npm, "pack", "--silent", f"three@{THREE_VERSION}"], cwd=folder, check=True)
    with tarfile.open(package) as archive:
        return {
            THREE_URL + name: archive.extractfile(f"package/build/{name}").read()
            for name in ("three.module.js", "three.core.js")
        }


@pytest.fixture(scope="module")
def browser(require):
    require(program := shutil.which("chromium"), "Chromium")
    flags = "--use-angle=swiftshader --enable-unsafe-swiftshader --disable-background-networking"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags.split())


@pytest.fixture
def visit(browser, three):
    """Opens a page from its file, as a double click does. Nothing goes out to the network."""
    page, problems = browser.new_page(viewport={"width": 600, "height": 448}), []
    page.on("pageerror", problems.append)
    page.on("console", lambda one: "THREE." in one.text and problems.append(one.text))

    def go(folder, served=three):
        def answer(route):
            if body := served.get(route.request.url):
                anyone = {"Access-Control-Allow-Origin": "*"}
                return route.fulfill(body=body, content_type="text/javascript", headers=anyone)
            return route.abort()

        page.route(lambda url: url.startswith("http"), answer)
        page.goto((folder / "index.html").as_uri())
        page.wait_for_function(
            "document.querySelector('main').innerText !== 'Loading...'", timeout=120_000
        )
        return page

    yield go
    page.close()
    assert not problems


@pytest.fixture(scope="module")
def morph(rusty_paint):
    swatches = (rusty_paint.swatches[one] for one in ("Clean paint", "Deep rust"))
    stops = [Texture(base=one, size=(SIDE, SIDE), edition=3) for one in swatches]
    return Morph(stops=stops, frames=FRAMES)


@pytest.fixture(scope="module")
def exported(rusty_paint, morph, tmp_path_factory):
    folder = tmp_path_factory.mktemp("morph") / NAME
    export_morph(rusty_paint, morph, folder)
    bake_morph(rusty_paint, morph, folder)
    return folder


def seen(page, number):
    """The canvas (h, w, 3) in levels, once the slider has been moved to a frame."""
    page.get_by_label("Progress").fill(f"{(number - 1) / (FRAMES - 1):g}")
    return np.asarray(Image.open(io.BytesIO(page.locator("canvas").screenshot())), float)[..., :3]


def baked(folder, number):
    return read_image(folder / f"color_{number:04d}.png")[..., :3]


def test_the_page_plays_the_baked_frames_and_shows_its_name_as_text(visit, exported):
    page = visit(exported)
    for number in MOMENTS:
        assert np.abs(seen(page, number) - 255 * baked(exported, number)).mean() < 2
    assert page.title() == page.inner_text("#name") == NAME and not page.locator("img").count()
    page.click("#play")
    page.wait_for_function("document.getElementById('progress').valueAsNumber < 0.7")


def test_the_timing_survives_mipmaps(visit, exported):
    page = visit(exported)
    page.set_viewport_size({"width": 600, "height": 48 + SIDE // 4})
    page.wait_for_function(f"document.querySelector('canvas').height === {SIDE // 4}")
    for number in MOMENTS:
        blocks = to_linear(baked(exported, number)).reshape(SIDE // 4, 4, -1, 4, 3)
        assert np.abs(seen(page, number) - 255 * to_srgb(blocks.mean(axis=(1, 3)))).mean() < 3


def test_the_page_shows_it_on_the_mesh_with_its_udim_tiles(visit, rusty_paint, morph, tmp_path):
    wall = sheet(on_wall, 4, 2, (1, 1), (2, 1))
    stops = [replace(one, mesh=wall, size=(192, 192)) for one in morph.stops]
    timing = {1012: np.zeros((4, 4)), 1013: np.ones((4, 4))}
    export_morph(rusty_paint, replace(morph, stops=stops, timing=timing), tmp_path)
    page = visit(tmp_path)
    for view in ("lit", "unlit", "flat"):
        page.get_by_label("View").select_option(view)
        picture = seen(page, 11)
        height, width, _ = picture.shape
        left, right = (
            picture[height // 2 - 20 :, round(width * x) - 5 :][:40, :10] for x in (0.34, 0.66)
        )
        assert left[..., 0].mean() > left[..., 2].mean() + 10, view
        assert right[..., 0].mean() < right[..., 2].mean() - 10, view


def test_the_page_runs_no_other_three_js_than_the_pinned_one(visit, three, exported):
    page = visit(exported, {url: body + b"//" for url, body in three.items()})
    assert "three.js could not be loaded" in page.inner_text("main")


@pytest.fixture
def compiles(require, tmp_path):
    require(shutil.which("glslangValidator"), "glslang")

    def check(source, *flags):
        (tmp_path / "main.frag").write_text(source)
        command = ["glslangValidator", *flags, "main.frag"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert ran.returncode == 0, ran.stdout

    return check


@pytest.mark.parametrize("preset", ["unity", "unreal"])
def test_glslang_compiles_the_hlsl(rusty_paint, morph, compiles, tmp_path, preset):
    shader, *images = export_morph(rusty_paint, morph, tmp_path, preset=preset)
    code, names = shader.read_text(), [path.stem for path in images]
    head = "".join(f"Texture2D {name};\n" for name in names) + "SamplerState color1Sampler;\n"
    outputs = "out float3 tangent_normal, out float3 orm"
    if preset == "unreal":
        code = f"float4 node(float2 uv, float progress, {outputs}) {{\n{code}}}\n"
        call = "albedo = node(uv, 0.5, n, orm)"
    else:
        call = f"CoocMorph_float(uv, 0.5, color1Sampler, {', '.join(names)}, albedo, n, orm)"
    main = (
        "float4 main(float2 uv : TEXCOORD0) : SV_Target {\nfloat4 albedo; float3 n; float3 orm;\n"
    )
    main += f"{call};\nreturn albedo + float4(n + orm, 0);\n}}\n"
    compiles(head + code + main, "-D", "-V", "--auto-map-bindings", "-e", "main")


def test_godots_material_names_its_files_and_its_shader_is_sound_glsl(
    rusty_paint, morph, compiles, tmp_path
):
    """No Godot is run. Without its hints and with its built-ins, its language is GLSL."""
    material, shader, *others = export_morph(rusty_paint, morph, tmp_path, preset="godot")
    code, images = shader.read_text(), {path.name for path in others if path.suffix == ".png"}
    assert set(re.findall(r'path="(.*?)"', material.read_text())) == {shader.name, *images}
    uniforms = re.findall(r"^uniform \w+ (\w+)", code, re.M)
    assert re.findall(r"shader_parameter/(\w+)", material.read_text()) == uniforms
    assert all("compress_to=0" in (tmp_path / f"{one}.import").read_text() for one in images)
    head = "#version 300 es\nprecision highp float;\nin vec2 UV;\nvec3 ALBEDO, NORMAL_MAP;\n"
    head += "float AO, ROUGHNESS, METALLIC;\n"
    code = re.sub(
        r"^(uniform .*) :.*;", r"\1;", code.replace("shader_type spatial;", ""), flags=re.M
    )
    compiles(head + code.replace("fragment()", "main()"))

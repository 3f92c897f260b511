"""Whole installations with the zip's own uv, of a tiny trainer from indexes on this computer."""

import os
import shutil
import socket
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from dataclasses import replace

import pytest

from cooc_blender.installer import InstallError, environment, mirrors, torch_builds
from cooc_blender.installer.computer import Computer, this_platform
from cooc_blender.installer.installation import Installation
from cooc_blender.installer.torch_builds import TORCH, choose_build
from tests.indexes import make_authority, serving, wheel
from tests.test_installer import finish

DOCTOR = "import helper, torch; print('Cooc has torch from', torch.origin)"
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]'
BACKEND = """import shutil
def build_wheel(folder, *settings, **more):
    shutil.copy({0!r}, folder)
    return {0!r}
"""
HELPER = wheel("helper", "2.0", {"helper.py": ""})


def torch(origin, version=f"{TORCH}+cpu"):
    return wheel("torch", version, {"torch.py": f"origin = {origin!r}"})


OTHER_TORCH = torch("the wrong build", TORCH)


def cpu_build():
    return replace(choose_build(Computer(this_platform())), variant="cpu", disk_gigabytes=0.1)


@pytest.fixture(scope="module")
def extension(archive, tmp_path_factory):
    """An extension with the real uv, stored so that it unpacks quickly, and a tiny trainer."""
    folder = tmp_path_factory.mktemp("extension")
    (folder / "carried").mkdir()
    with (
        zipfile.ZipFile(archive) as files,
        zipfile.ZipFile(files.extract(environment.UV_WHEEL, folder / "packed")) as packed,
        zipfile.ZipFile(folder / environment.UV_WHEEL, "w") as stored,
    ):
        for name in packed.namelist():
            stored.writestr(name, packed.read(name))
    name, content = wheel("cooc", "1", {"trainer/__main__.py": DOCTOR}, ["torch", "helper>=2"])
    with zipfile.ZipFile(folder / environment.TRAINER_ARCHIVE, "w") as source:
        source.writestr("pyproject.toml", PROJECT)
        source.writestr("backend.py", BACKEND.format(name))
        source.writestr(name, content)
    return folder


@pytest.fixture
def index():
    with ExitStack() as stack:
        yield lambda *wheels, **options: stack.enter_context(serving(*wheels, **options))


@pytest.fixture
def install(extension, index, tmp_path, monkeypatch):
    """Installs with the given variables. Indexes of the test stand for PyPI and for PyTorch's."""
    for name in list(os.environ):
        if name.startswith(("PIP_", "UV_", "SSL_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setattr(environment, "PACKAGE", extension)
    monkeypatch.setattr(environment, "trainer_folder", lambda: tmp_path / "trainer é")
    (tmp_path / "uv.toml").write_text(f'index-url = "{index(OTHER_TORCH, HELPER)}"')
    usual = {
        "PATH": os.path.dirname(sys._base_executable),
        "PIP_CONFIG_FILE": os.devnull,
        "UV_CONFIG_FILE": tmp_path / "uv.toml",
        "UV_HTTP_RETRIES": 0,
        "UV_PYTHON_DOWNLOADS": "never",
    }

    def run(pytorch=None, **variables):
        monkeypatch.setattr(torch_builds, "_INDEX", pytorch or index(torch("PyTorch")))
        for name, value in (usual | variables).items():
            monkeypatch.setenv(name, str(value))
        ended = finish(Installation(cpu_build()))
        assert ended.finished == (environment.installed_trainer() is not None)
        return ended.error or ended.message

    yield run
    environment.source_digest.cache_clear()


@pytest.mark.parametrize(
    ("variable", "torches", "origin"),
    [
        ("PIP_INDEX_URL", [torch("the mirror")], "the mirror"),
        ("PIP_INDEX_URL", [], "PyTorch"),
        ("PIP_EXTRA_INDEX_URL", [OTHER_TORCH], "PyTorch"),
        ("UV_DEFAULT_INDEX", [OTHER_TORCH], "PyTorch"),
        ("UV_INDEX", [OTHER_TORCH], "PyTorch"),
    ],
)
def test_the_mirror_is_asked_first_and_then_pytorch(install, index, variable, torches, origin):
    assert install(**{variable: index(HELPER, *torches)}) == f"Cooc has torch from {origin}"


def test_an_extra_index_of_pip_hides_nothing_on_the_main_one(install, index):
    main, extra = index(torch("the mirror"), HELPER), index(OTHER_TORCH, wheel("helper", "1.0"))
    assert install(PIP_INDEX_URL=main, PIP_EXTRA_INDEX_URL=extra).endswith("from the mirror")


@pytest.mark.parametrize("origin", ["the folder", "PyTorch"])
def test_a_folder_of_wheels_needs_no_index(install, index, tmp_path, origin):
    (folder := tmp_path / "wheels, é").mkdir()
    for name, content in (HELPER, torch(origin) if origin == "the folder" else OTHER_TORCH):
        (folder / name).write_bytes(content)
    said = install(PIP_FIND_LINKS=folder, PIP_NO_INDEX=1, PIP_INDEX_URL=index(status=500))
    assert said == f"Cooc has torch from {origin}"


def test_uvs_variables_come_before_pips_and_those_before_its_files(tmp_path, monkeypatch):
    def chosen(**variables):
        return mirrors.for_uv(mirrors.pip_settings(), variables, tmp_path)

    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    file = tmp_path / "pip.ini"
    monkeypatch.setenv("PIP_CONFIG_FILE", str(file))
    file.write_text(
        "[install]\nindex_url = file:///a%20b\n[global]\nindex-url = file:///c\ncert =\n"
        "extra-index-url = file:///gone\ntrusted-host =\n  one\n  two\nfind-links = missing"
    )
    assert chosen() == {
        "UV_DEFAULT_INDEX": "file:///a%20b",
        "UV_INSECURE_HOST": "one two",
        "UV_SYSTEM_CERTS": "1",
    }
    monkeypatch.setenv("PIP_INDEX_URL", "file:///d")
    assert chosen()["UV_DEFAULT_INDEX"] == "file:///d"
    assert "UV_DEFAULT_INDEX" not in chosen(UV_INDEX_URL="file:///e")
    file.write_text("no section")
    with pytest.raises(InstallError, match=r"pip\.ini is not a valid"):
        chosen()


@pytest.fixture
def secure(index, require, tmp_path):
    """Makes an HTTPS index with an authority of its own, and returns its address and that."""
    require(shutil.which("openssl"), "OpenSSL")

    def make(folder, *wheels):
        (tmp_path / folder).mkdir(parents=True)
        authority, server = make_authority(tmp_path / folder)
        return index(*wheels, certificate=server), authority

    return make


def test_blenders_bundle_is_ignored_and_the_users_is_not(install, secure, tmp_path, monkeypatch):
    mirror, authority = secure("python/lib/site-packages/certifi", torch("the mirror"), HELPER)
    bundle = authority.rename(authority.with_name("cacert.pem"))
    with monkeypatch.context() as blender:
        blender.setattr(sys, "prefix", str(tmp_path / "python"))
        said = install(PIP_INDEX_URL=mirror, SSL_CERT_FILE=bundle)
    assert f"the certificate of {mirror.removeprefix('https://')} is not trusted" in said
    assert install().startswith("Cooc has torch")


def test_pip_cert_counts_beside_blenders_bundle(install, secure, tmp_path, monkeypatch):
    """The studio's authority signs only its mirror, and a public one PyTorch's index."""
    mirror, studio = secure("studio", HELPER)
    pytorch, public = secure("python/lib/site-packages/certifi", torch("PyTorch"))
    bundle = public.rename(public.with_name("cacert.pem"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "python"))
    assert "none.pem: No such file" in install(PIP_CERT=tmp_path / "none.pem")
    said = install(pytorch, PIP_INDEX_URL=mirror, PIP_CERT=studio, SSL_CERT_FILE=bundle)
    assert said == "Cooc has torch from PyTorch"


def test_the_cause_of_each_try_is_given_without_the_password(install, index):
    mirror, pytorch = index(status=401), index(status=403)
    said = install(pytorch, PIP_INDEX_URL=mirror.replace("//", "//artist:secret@"))
    assert f"{mirror.removeprefix('http://')} wants a valid login (401)" in said
    assert f"{pytorch.removeprefix('http://')} refused access (403)" in said
    assert "secret" not in said


def test_a_missing_version_is_named_and_an_unknown_cause_is_quoted(install, index):
    said = install(index(status=500))
    assert f"the index has no torch=={TORCH}+cpu." in said
    assert "500 Internal Server Error" in said and "connection" not in said


def test_a_proxy_is_told_from_a_server_that_is_down(install, index):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{closed.getsockname()[1]}"
        assert f"no connection could be made to {host}" in install(f"https://{host}")
        said = install(f"https://{host}", PIP_PROXY=index(status=407))
        assert "the proxy wants a login" in said
        said = install(f"https://{host}", PIP_PROXY=f"http://{host}")
        assert f"the proxy gave no connection to {host}" in said


def test_an_environment_is_kept_unless_its_python_is_for_another_processor(install, index):
    assert install().endswith("from PyTorch")
    assert install(index(status=500)).endswith("from PyTorch")
    packages = next(environment.trainer_folder().rglob("site-packages"))
    disguise = "import sysconfig; sysconfig.get_platform = lambda: 'linux-ppc64le'"
    (packages / "disguise.pth").write_text(disguise)
    assert install(index(torch("afresh"))).endswith("from afresh")


@pytest.mark.parametrize(
    ("platform", "ending"),
    [
        ("macos-arm64", "macos-aarch64-none"),
        ("windows-x64", "windows-x86_64-none"),
        ("linux-x64", "linux-x86_64-gnu"),
        ("linux-arm64", "linux-aarch64-gnu"),
    ],
)
def test_uv_knows_the_python_for_each_platform(extension, platform, ending, tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "PACKAGE", extension)
    uv, _ = environment.unpack(tmp_path)
    command = [uv, "python", "list", "--offline", "--no-cache", "--no-config", "--only-downloads"]
    listed = subprocess.check_output([*command, choose_build(Computer(platform)).python], text=True)
    (name,) = [line.split()[0] for line in listed.splitlines()]
    assert name.startswith("cpython-3.11.") and name.endswith(ending)

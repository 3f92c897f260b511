import shutil
import threading
import time
from dataclasses import fields
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from cooc_blender.core import load_model
from cooc_blender.core.base.parallel import MAX_THREADS, core_count, thread_count
from cooc_blender.core.jobs.reader import read_jobs
from cooc_blender.core.jobs.training import TrainingSpec
from tests.support import MODEL
from trainer.commands import train

TEXTURES = """
[[texture]]
model = "m.cooc"
output = "out/wall.png"
size = 64
seeds = [1, 2]
"""
MORPH = """
[[morph]]
model = "m.cooc"
output = "out/frames"
size = 256
from = [90, 256]
to = [420, 256]
frames = 40
"""
FAILING = '[[texture]]\nmodel = "m.cooc"\noutput = "out/bad.png"\nswatch = [9000, 0]\n'


@pytest.fixture
def jobs(tmp_path):
    shutil.copy(MODEL, tmp_path / "m.cooc")

    def write(text):
        (tmp_path / "jobs.toml").write_text(text)
        return tmp_path / "jobs.toml"

    return write


def pictures():
    return {path: path.read_bytes() for path in Path("out").rglob("*.png")}


def test_one_failure_loses_no_other_job(cooc, jobs):
    ran = cooc("batch", jobs(FAILING + TEXTURES + '[[render]]\noutput = "r"'), fails=True)
    assert "2 done, 1 skipped, 1 failed" in ran.out and "texture 1" in ran.err
    assert len(set(pictures().values())) == 2


def test_a_mistake_anywhere_runs_nothing(cooc, jobs):
    assert (
        "morph 1, key 'sise'" in cooc("batch", jobs(TEXTURES + MORPH + "sise = 1"), fails=True).err
    )
    assert "wall_2.png" in cooc("batch", jobs(TEXTURES), "--check").out
    assert not pictures()


def test_a_folder_of_photos_becomes_a_library(cooc, jobs, photo, tmp_path):
    (tmp_path / "photos").mkdir()
    for name in ("a.png", "b.png"):
        shutil.copy(photo, tmp_path / "photos" / name)
    training = '[[train]]\nfolder = "photos"\noutput = "library"\nsteps = 2\n'
    cooc("batch", jobs(TEXTURES.replace("m.cooc", "library/b.cooc") + training))
    assert load_model("library/a.cooc").training.steps == 2
    assert len(pictures()) == 2


def test_a_cluster_finishes_although_a_worker_is_killed(cooc, jobs, photo):
    training = f'[[train]]\nphoto = "{photo.name}"\noutput = "new.cooc"\nsteps = 2\n'
    dependent = '[[texture]]\nmodel = "new.cooc"\noutput = "new.png"\nsize = 32\n'
    cooc("batch", jobs(TEXTURES + MORPH))
    expected = pictures()
    shutil.rmtree("out")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        killed = []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 120
            while not killed and time.monotonic() < deadline:
                time.sleep(0.05)
                busy = [worker for worker, tasks in client.processing().items() if tasks]
                if busy and len(list(Path("out").glob("frames/*.png"))) >= 3:
                    nanny = next(n for n in cluster.workers.values() if n.worker_address == busy[0])
                    psutil.Process(nanny.pid).kill()
                    killed.append(len(pictures()))

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        file = jobs(TEXTURES + MORPH + dependent + training)
        ran = cooc("batch", file, "--scheduler", cluster.scheduler_address)
        killer.join()
    assert killed and killed[0] < len(expected)
    assert "0 failed" in ran.out and Path("new.png").exists()
    assert pictures() == expected


def test_a_lone_worker_uses_all_its_cores(cooc, jobs, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **settings) as cluster, Client(cluster) as client:
        assert list(client.run(thread_count).values()) == [1], "that is what Dask's nanny sets"
        cooc("batch", jobs(TEXTURES), "--scheduler", cluster.scheduler_address)
        assert list(client.run(thread_count).values()) == [min(core_count(), MAX_THREADS)]


def test_the_command_job_files_and_blender_describe_a_run_alike(cooc, jobs, photo, monkeypatch):
    """Blender starts the command with `arguments`."""
    spec = TrainingSpec(
        photos=(photo,),
        output=photo.with_name("a b.cooc"),
        maps={"height": photo},
        color_only=True,
        max_size=200,
        feature_size=256,
        preset="best",
        minutes=1.5,
        k=3,
        seed=4,
        device="cpu",
        steerable=True,
        structure="off",
        detail="photo",
        restart=True,
        edition=3,
    )
    assert [one.name for one in fields(spec) if getattr(spec, one.name) == one.default] == ["steps"]
    received = []
    monkeypatch.setattr(train, "run_interruptibly", lambda given, *rest: received.append(given))
    cooc("train", *spec.arguments())
    (job,) = read_jobs(
        jobs(f"""[[train]]
        photo = "{photo.name}"
        output = "a b.cooc"
        maps.height = "{photo.name}"
        color_only = true
        max_size = 200
        feature_size = 256
        preset = "best"
        minutes = 1.5
        k = 3
        seed = 4
        device = "cpu"
        steerable = true
        structure = "off"
        detail = "photo"
        edition = 3
        restart = true""")
    )
    assert received == [spec] == [job.spec]


def test_each_front_end_spells_a_helpful_setting_in_its_own_way(cooc, jobs):
    turned = TEXTURES + "angle = 30"
    assert "the key 'instant'" in cooc("batch", jobs(turned), fails=True).out
    ran = cooc("generate", "m.cooc", "-o", "a.png", "--angle", 30, fails=True)
    assert "See --steerable and --instant." in ran.err

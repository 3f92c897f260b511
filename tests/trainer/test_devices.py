"""The GPU's code, as far as a CPU can run it."""

import io
from dataclasses import replace

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map

from cooc_blender.core import load_model
from cooc_blender.core.jobs.presets import FAST
from trainer.learning import batched_gan, gans, layers, optimizer, training, trial
from trainer.learning.batched_gan import BatchedGan
from trainer.learning.dataset import Crops
from trainer.learning.device import Device, find_device
from trainer.learning.small_gan import SmallGan
from trainer.learning.threads import InlineExecutor

CPU = Device("cpu", bfloat16=False)
NARROW = replace(FAST, generator=(32, 32, 24, 24, 24), discriminator=(24, 24, 32, 32))

pytestmark = pytest.mark.usefixtures("one_thread")


def make(kind, device=CPU, recipe=NARROW, guided=True):
    source = trial.synthetic_model()
    torch.manual_seed(0)
    return kind(recipe, Crops(source, (), whiten=True, guided=guided), source.palette, device)


def train(gan, numbers, length=100):
    for number in numbers:
        torch.manual_seed(number)
        gan.step(number, number / length, 1, InlineExecutor())
    networks = gan.generator, gan.discriminator, gan.average
    return torch.cat([weight.flatten() for one in networks for weight in one.parameters()])


@pytest.mark.parametrize(
    ("cuda", "native", "mps", "expected"),
    [
        (True, True, True, Device("cuda", True, graphs=True)),
        (True, False, False, Device("cuda", False, graphs=True)),
        (False, False, True, Device("mps", False)),
        (False, False, False, CPU),
    ],
)
def test_the_device_and_precision_are_chosen_by_what_is_there(
    monkeypatch, cuda, native, mps, expected
):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda including_emulation: native)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda: "GeForce")
    monkeypatch.setattr(torch.mps, "is_available", lambda: mps)
    monkeypatch.setattr(torch.cpu, "get_capabilities", dict)
    assert find_device() == expected


@pytest.mark.parametrize("guided", [False, True])
def test_the_gpus_step_moves_the_weights_as_the_cpus_does(guided):
    start, numbers = train(make(SmallGan, guided=guided), []), [15, 16]
    on_cpu, on_gpu = (train(make(kind, guided=guided), numbers) for kind in (SmallGan, BatchedGan))
    assert (on_cpu - on_gpu).abs().mean() < 0.01 * (on_cpu - start).abs().mean()


class Tape(TorchDispatchMode):
    """Notes PyTorch's operations with the very tensors and numbers that they were given."""

    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if function.namespace == "aten":
            self.calls.append((function, args, kwargs or {}, result))
        return result


@pytest.mark.parametrize(("guided", "most"), [(False, 0.65), (True, 0.7)])
def test_the_gpus_step_has_far_fewer_operations(guided, most):
    counts = []
    for gan in (make(kind, guided=guided) for kind in (SmallGan, BatchedGan)):
        train(gan, [1])
        with Tape() as tape:
            train(gan, [2])
        counts.append(sum(not call[0].is_view for call in tape.calls))
    assert counts[1] < most * counts[0]


class TapeRecorder:
    """Behaves like a CUDA graph: a replay runs no Python, and reads the same tensors as before."""

    replays = 0

    def warm_up(self, work):
        work()

    def record(self, work):
        with Tape() as tape:
            work()
        assert torch.ops.aten._local_scalar_dense.default not in [call[0] for call in tape.calls]
        done = [True]  # Unlike CUDA, a tape can record a step only by taking it.

        @torch.no_grad()
        def replay():
            if done and done.pop():
                return
            TapeRecorder.replays += 1
            fresh = {}
            for function, args, kwargs, result in tape.calls:
                given, named = tree_map(lambda one: fresh.get(id(one), one), (args, kwargs))
                made = function(*given, **named)
                for old, new in zip(tree_leaves(result), tree_leaves(made), strict=True):
                    if isinstance(old, torch.Tensor):
                        fresh[id(old)] = new

        return replay


def test_replayed_steps_equal_ordinary_ones_while_the_schedule_moves(monkeypatch):
    monkeypatch.setattr(batched_gan, "CudaRecorder", TapeRecorder)
    monkeypatch.setattr(TapeRecorder, "replays", 0)
    graphs = Device("cpu", bfloat16=False, graphs=True)
    start, numbers = train(make(BatchedGan), []), [1, 2, 3, 14, 16, 70, 91, 92, 93, 99]
    recorded, ordinary = make(BatchedGan, graphs), make(BatchedGan, graphs)
    monkeypatch.setattr(ordinary._replayer, "run", lambda kind, work: work())
    got, wanted = train(recorded, numbers), train(ordinary, numbers)
    assert TapeRecorder.replays == 3
    assert (got - wanted).abs().mean() < 1e-3 * (wanted - start).abs().mean()


@pytest.mark.parametrize(("first", "second"), [(SmallGan, BatchedGan), (BatchedGan, SmallGan)])
def test_a_checkpoint_of_one_kind_of_device_goes_on_on_the_other(first, second):
    begun, resumed, saved = make(first), make(second), io.BytesIO()
    start = train(begun, [20])
    torch.save(begun.state_dict(), saved)
    resumed.load_state_dict(torch.load(io.BytesIO(saved.getvalue()), weights_only=True))
    wanted, got = train(begun, [21]), train(resumed, [21])
    assert (got - wanted).abs().mean() < 0.01 * (wanted - start).abs().mean()


def test_a_run_begun_with_a_gpus_widths_keeps_them_on_a_cpu(cooc, photo, monkeypatch):
    gpu = Device("cuda", bfloat16=False)
    with monkeypatch.context() as patch:
        patch.setattr(training, "recipes_for", lambda preset, _: gans.recipes_for(preset, gpu))
        cooc("train", photo, "-o", "m.cooc", "--steps", 1)
    assert "from step 1" in cooc("train", photo, "-o", "m.cooc", "--steps", 2).out
    assert len(load_model("m.cooc").engine.network.levels[1].convs[0].bias) > FAST.generator[1]


def test_on_mps_batch_norm_never_meets_a_channels_last_tensor(monkeypatch):
    monkeypatch.setattr(layers, "_CHANNELS_FIRST_ONLY", ("cpu",))
    with Tape() as tape:
        train(make(BatchedGan), [0, 95])
    norms = [call for call in tape.calls if "batch_norm_backward" in call[0].name()]
    assert len(norms) == 20 and all(args[1].is_contiguous() for _, args, _, _ in norms)


def test_the_trial_passes_a_sound_device_and_fails_one_with_a_wrong_batch_norm(monkeypatch):
    assert trial.step_error(CPU) < 0.01

    class Faulty(BatchedGan):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            for norm in self.generator.modules():
                if isinstance(norm, torch.nn.BatchNorm2d):
                    norm.weight.register_hook(lambda gradient: 3 * gradient)

    monkeypatch.setattr(trial, "BatchedGan", Faulty)
    assert trial.step_error(CPU) > trial.TOLERANCE


def test_the_trial_fails_a_device_whose_gradients_are_right_and_updates_wrong(monkeypatch):
    monkeypatch.setattr(optimizer, "orthogonalize", lambda stack, dtype: torch.zeros_like(stack))
    assert trial.step_error(CPU) > trial.TOLERANCE


def test_the_trial_allows_for_bfloat16_and_reports_a_device_whose_kernels_do_not_run():
    assert trial.find_fault(Device("cpu", bfloat16=True)) is None
    assert "a trial step failed (" in trial.find_fault(Device("xpu", bfloat16=False))


@pytest.mark.parametrize(
    ("faulty", "expected", "reason"),
    [
        (lambda one: False, ("cuda", True, True), ""),
        (lambda one: one.graphs, ("cuda", True, False), "CUDA graphs are not used: no kernel."),
        (lambda one: one.bfloat16, ("cuda", False, True), "bfloat16 is not used: no kernel."),
        (lambda one: True, ("cpu", False, False), "Training cannot use GTX 1080: no kernel."),
    ],
)
def test_only_what_fails_the_trial_is_given_up(monkeypatch, faulty, expected, reason):
    monkeypatch.setattr(torch.cpu, "get_capabilities", dict)
    claimed = Device("cuda", bfloat16=True, graphs=True, label="GTX 1080")
    chosen = trial.best_that_passes(claimed, lambda one: "no kernel" if faulty(one) else None)
    assert (chosen, chosen.fallback) == (Device(*expected), reason)


def test_a_fallback_is_announced(cooc, photo, monkeypatch):
    fallen = replace(CPU, fallback="Training cannot use it.")
    monkeypatch.setattr(training, "choose_device", lambda *_: fallen)
    assert fallen.fallback in cooc("train", photo, "-o", "a.cooc", "--steps", 1).out
    printed = cooc("train", photo, "-o", "b.cooc", "--steps", 1, "--progress", "json").out
    assert '"device", "name": "CPU in float32", "fallback": "Training cannot use it."' in printed


@pytest.mark.parametrize(
    "error",
    [
        torch.OutOfMemoryError("Tried to allocate 2 GiB"),
        RuntimeError("MPS backend out of memory (MPS allocated: 6.5 GB)"),
    ],
)
def test_running_out_of_memory_gets_one_line(cooc, photo, monkeypatch, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(SmallGan, "step", fail)
    assert "GPU is out of memory" in cooc("train", photo, "-o", "m.cooc", fails=True).err


def test_the_doctor_prints_what_a_bug_report_needs(cooc):
    *lines, verdict = cooc("doctor", "--device", "cpu").out.splitlines()
    facts = dict(line.split(None, 1) for line in lines)
    assert list(facts) == ["System", "NumPy", "PyTorch", "CPU", "GPU", "Trial", "Speed"]
    assert torch.__version__ in facts["PyTorch"] and float(facts["Speed"].split()[0]) > 0
    assert verdict.startswith("Cooc") and "trains on CPU" in verdict


def test_runs_with_other_seeds_draw_other_crops():
    draws = set()
    for seed, step in ((0, 0), (1, 0), (0, 1), (1, 1)):
        torch.manual_seed(training.step_seed(seed, step))
        draws.add(torch.rand(()).item())
    assert len(draws) == 4

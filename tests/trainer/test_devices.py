"""The GPU's code, as far as a CPU can run it."""

import io
from dataclasses import replace

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map

from cooc_blender.core import CoocError, load_model
from cooc_blender.core.jobs.presets import FAST, PAPER, PRESETS, Preset
from trainer.learning import (
    batched_gan,
    gans,
    gram,
    graphs,
    layers,
    optimizer,
    products,
    training,
    trial,
)
from trainer.learning.batched_gan import BatchedGan
from trainer.learning.dataset import Crops, WarpedCrops
from trainer.learning.device import Device, explaining_memory_errors, find_device
from trainer.learning.paper_gan import PaperGan
from trainer.learning.pretrained.vgg import Vgg
from trainer.learning.refining import Objective
from trainer.learning.small_gan import SmallGan
from trainer.learning.threads import InlineExecutor

CPU = Device("cpu", bfloat16=False)
GRAPHS = replace(CPU, graphs=True)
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
    start, numbers = train(make(BatchedGan), []), [1, 2, 3, 14, 16, 70, 91, 92, 93, 99]
    recorded, ordinary = make(BatchedGan, GRAPHS), make(BatchedGan, GRAPHS)
    monkeypatch.setattr(ordinary._replayer, "run", lambda kind, work: work())
    got, wanted = train(recorded, numbers), train(ordinary, numbers)
    assert TapeRecorder.replays == 3
    assert (got - wanted).abs().mean() < 1e-3 * (wanted - start).abs().mean()


class BrokenRecorder(TapeRecorder):
    """Fails at `stage`, once it has changed weights, left gradients and drawn random numbers."""

    stage = "capture"

    def record(self, work):
        def fail():
            work()
            for weight in work.func.__self__.generator.parameters():
                weight.grad = torch.full_like(weight, torch.nan)
            raise torch.OutOfMemoryError("CUDA out of memory.\nSome advice")

        return fail() if self.stage == "capture" else fail


@pytest.mark.parametrize("stage", ["capture", "replay"])
def test_a_graph_that_fails_is_given_up_and_its_step_is_taken_once(monkeypatch, stage):
    monkeypatch.setattr(batched_gan, "CudaRecorder", BrokenRecorder)
    monkeypatch.setattr(BrokenRecorder, "stage", stage)
    monkeypatch.setattr(graphs, "_WARM_UP_RUNS", 1)
    broken, eager = (make(BatchedGan, one, guided=False) for one in (GRAPHS, CPU))
    start, numbers = train(eager, []), [12, 13, 14]
    got, wanted = train(broken, numbers), train(eager, numbers)
    assert (got - wanted).abs().mean() < 0.01 * (wanted - start).abs().mean()
    assert broken.device == CPU
    assert broken.device.fallback == "CUDA graphs are not used: CUDA out of memory."


def test_a_graph_that_fails_is_announced_by_a_run_and_fails_the_trial(cooc, photo, monkeypatch):
    monkeypatch.setattr(graphs, "_WARM_UP_RUNS", 0)
    monkeypatch.setattr(batched_gan, "CudaRecorder", BrokenRecorder)
    monkeypatch.setattr(training, "choose_device", lambda *_: GRAPHS)
    monkeypatch.setattr(gans, "SmallGan", BatchedGan)
    printed = cooc("train", photo, "-o", "m.cooc", "--steps", 2, "--detail", "invented").out
    assert printed.count("CUDA graphs are not used: CUDA out of memory.") == 1
    assert load_model("m.cooc").training.steps == 2
    with pytest.raises(RuntimeError, match="CUDA out of memory"):
        trial._train(BatchedGan, NARROW, GRAPHS, [1])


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


def longest_sum(tape):
    """The most terms that a matrix product on the tape has summed."""
    left_operand = {"mm": 0, "bmm": 0, "mv": 0, "addmm": 1, "baddbmm": 1, "addbmm": 1, "addmv": 1}
    calls = ((function.overloadpacket.__name__, args) for function, args, _, _ in tape.calls)
    return max(args[left_operand[name]].shape[-1] for name, args in calls if name in left_operand)


def test_on_mps_a_long_sum_is_split_and_equals_the_plain_one(monkeypatch):
    features, results = torch.randn(2, 16, 181, 183, requires_grad=True), []
    for split_on, terms in (("mps", 181 * 183), ("cpu", 2**14)):
        monkeypatch.setattr(products, "_SHORT_SUMS_ONLY", (split_on,))
        with Tape() as tape:
            made = gram.gram(features)
            results.append((made, *torch.autograd.grad(made.square().sum(), features)))
        assert longest_sum(tape) == terms
    for plain, split in zip(*results, strict=True):
        assert (split - plain).abs().max() < 1e-5 * plain.abs().max()


@pytest.mark.parametrize("work", ["best", "paper", "refining"])
def test_on_mps_no_product_sums_32767_terms_forward_or_backward(monkeypatch, work):
    """Meta tensors have shapes and no values, so the largest sizes cost nothing."""
    monkeypatch.setattr(products, "_SHORT_SUMS_ONLY", ("meta",))
    meta, source, small = Device("meta", bfloat16=False), trial.synthetic_model(), work != "paper"
    if work == "refining":
        image = torch.empty(1, 3, 2048, 2048, device="meta", requires_grad=True)
        with Tape() as tape:
            Objective(Vgg().to("meta"), image, (2048, 2048), 1, meta)(image).backward()
    else:
        crops = WarpedCrops(source, (), whiten=small, guided=small)
        gan = gans.make_gan(PRESETS[work].on_gpu, crops, source.palette, meta)
        with Tape() as tape:
            gan.step(0, 0, 1, InlineExecutor())
    assert longest_sum(tape) < 32767


def test_the_trial_of_refining_finds_a_product_that_reads_past_its_operands(monkeypatch):
    def overreading(left, right):
        if left.shape[-1] >= 32767:
            return left @ right + right.detach().as_strided((1,), (1,), right.numel())
        return left @ right

    assert trial.step_error(CPU, trial.REFINING) < 0.01
    wanted = trial.refining_results(CPU)
    monkeypatch.setattr(gram, "long_product", overreading)
    results = [trial.refining_results(CPU), wanted]
    monkeypatch.setattr(trial, "refining_results", lambda device: results.pop(0))
    assert not trial.step_error(CPU, trial.REFINING) <= trial.TOLERANCE


def test_the_trial_of_the_paper_preset_runs_its_networks(monkeypatch):
    narrow = replace(PAPER, generator=(8, 8, 8, 8), discriminator=(8, 8, 8, 8))
    monkeypatch.setitem(PRESETS, "paper", Preset(1, narrow, narrow))
    assert trial.step_error(CPU, "paper") < 0.01
    gains = [10, 1]

    class Faulty(PaperGan):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            gain = gains.pop(0)
            for weight in self.critic.parameters():
                weight.register_hook(lambda gradient: gain * gradient)

    monkeypatch.setattr(trial, "PaperGan", Faulty)
    assert trial.step_error(CPU, "paper") > trial.TOLERANCE


@pytest.mark.parametrize(
    ("work", "modes"),
    [
        ("best", [(True, False), (True, True)]),
        ("paper", [(False, False)]),
        ("refining", [(True, False)]),
    ],
)
def test_a_gpu_is_tried_on_the_work_and_in_the_modes_that_will_run(monkeypatch, work, modes):
    tried = []
    monkeypatch.setattr(trial, "find_device", lambda name: Device("cuda", True, graphs=True))
    monkeypatch.setattr(trial, "find_fault", lambda device, work: tried.append((work, device)))
    assert trial.choose_device.__wrapped__("auto", work) == Device("cuda", *modes[-1])
    assert tried == [(work, Device("cuda", *mode)) for mode in modes]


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


@pytest.mark.parametrize("text", ["std::bad_alloc", "unable to mmap: Cannot allocate memory (12)"])
def test_the_computers_memory_is_not_taken_for_the_gpus(text):
    with pytest.raises(CoocError, match="computer is out of"), explaining_memory_errors("wait"):
        raise RuntimeError(text)


def test_the_doctor_prints_what_a_bug_report_needs(cooc):
    *lines, verdict = cooc("doctor", "--device", "cpu").out.splitlines()
    facts = dict(line.split(None, 1) for line in lines)
    assert list(facts) == ["System", "NumPy", "PyTorch", "CPU", "GPU", "Trial", "Speed"]
    assert torch.__version__ in facts["PyTorch"] and float(facts["Speed"].split()[0]) > 0
    assert verdict.startswith("Cooc") and "trains on CPU" in verdict

"""The torch side agrees with the formulas, and with the NumPy side."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import torch

from cooc_blender.core import Texture, photo_model
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.maps import pack
from cooc_blender.core.base.noise import normal_noise
from cooc_blender.core.engines.neural.generator import run_generator
from cooc_blender.core.engines.sketch import Sketch
from cooc_blender.core.exemplar.bands import normal_bands
from cooc_blender.core.exemplar.statistics import bins
from cooc_blender.core.jobs.presets import FAST, PAPER
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.sheet.phases import texture_phases
from cooc_blender.core.sheet.steering import Steering, steering_fields
from tests.oracles import literal_matrix
from tests.support import difference, only_sheet
from tests.walls import wall
from trainer.learning.cooccurrence import Cooccurrence
from trainer.learning.dataset import (
    GUIDE_MARGIN,
    MARGIN,
    PHASE_GRID,
    PHASE_MARGIN,
    Crops,
    WarpedCrops,
)
from trainer.learning.device import Device
from trainer.learning.gans import make_gan
from trainer.learning.generator import Generator
from trainer.learning.grain import grain_loss
from trainer.learning.muon import orthogonalize
from trainer.learning.painted import surround_with_own
from trainer.learning.paper_gan import PaperGenerator
from trainer.learning.threads import InlineExecutor
from trainer.learning.warping import draw_warps

CPU = Device("cpu", bfloat16=False)
SMALL_PAPER = replace(PAPER, generator=(32, 16, 16, 8), discriminator=(8, 8, 16, 16), batch=2)
GRID = (1j / 24, 1 / 64 + 1j / 48)
KINDS = [
    (FAST, Crops, (), False),
    (FAST, Crops, GRID[:1], False),
    (FAST, WarpedCrops, (), False),
    (replace(FAST, painted_share=0.5), WarpedCrops, GRID, False),
    (FAST, Crops, (), True),
    (FAST, WarpedCrops, GRID, True),
    (SMALL_PAPER, Crops, (), False),
]


def make(model, recipe, device=CPU, kind=Crops, lattice=(), guided=False):
    torch.manual_seed(0)
    crops = kind(replace(model, lattice=lattice), (), whiten=recipe.name != "paper", guided=guided)
    return make_gan(recipe, crops, model.palette, device)


def test_torch_statistics_equal_the_literal_double_sum(model):
    color = model.exemplar.color[200:328, 220:348]
    crop = torch.tensor(color).permute(2, 0, 1)[None].requires_grad_()
    matrices = Cooccurrence(model.palette, 128)(crop)
    expected = literal_matrix(color, model.palette, range(32, 96), range(64, 128))
    assert matrices[0, :, 1, 2].tolist() == pytest.approx(expected.ravel(), abs=1e-4)
    matrices[0, 0].sum().backward()
    assert crop.grad.isfinite().all() and crop.grad.abs().max() > 0


@pytest.mark.parametrize(("recipe", "kind", "lattice", "guided"), KINDS)
def test_the_numpy_generator_equals_the_torch_one(pbr_model, recipe, kind, lattice, guided):
    gan = make(pbr_model, recipe, kind=kind, lattice=lattice, guided=guided)
    for number in range(3):
        gan.step(number + 20, 0, 1, InlineExecutor())
    generator, encoding = gan.generator.eval(), gan.crops.encoding
    plan = only_sheet(plan_texture(pbr_model, Texture(size=(512, 512), seed=3)))
    plan = replace(plan, fields=steering_fields(Steering(angle=30, scale=2), plan.size))
    box = Box(128, 160, 96, 64)

    def noise(level, shape):
        spans = []
        for start, length, count in ((box.y, box.height, shape[2]), (box.x, box.width, shape[3])):
            stride = 32 >> level
            spans.append(np.arange(count) + start // stride - (count - length // stride) // 2)
        return torch.tensor(normal_noise(plan.seeds, level, shape[1], *spans)).permute(2, 0, 1)[
            None
        ]

    cells = plan.layout[5 - MARGIN : 8 + MARGIN, 4 - MARGIN : 8 + MARGIN]
    condition = torch.tensor((bins(cells) - encoding.center) / encoding.spread)
    if kind.steerable:
        told = torch.tensor([3**0.5, 1, 1, 3**0.5, 3]).expand(*condition.shape[:2], -1)
        condition = torch.cat([condition, told], 2)
    ys, xs = (
        np.arange(start - PHASE_MARGIN, start + side + PHASE_MARGIN, PHASE_GRID)
        for start, side in ((box.y, box.height), (box.x, box.width))
    )
    given = [condition, torch.tensor(texture_phases(lattice, plan, ys, xs))][
        : 1 + (recipe.name == "fast")
    ]
    shapes = (lambda part: Sketch(pbr_model.bands[part.slices])) if guided else None
    more = (
        {"guide": torch.tensor(shapes(box.grown(GUIDE_MARGIN)).channels).permute(2, 0, 1)[None]}
        if guided
        else {}
    )
    with torch.no_grad():
        values = (
            generator(*(one.permute(2, 0, 1)[None] for one in given), noise, **more)[0]
            .permute(1, 2, 0)
            .numpy()
        )
    expected = values @ encoding.matrix.T + encoding.mean
    assert expected.std(axis=(0, 1)).min() > 5e-4
    made = run_generator(generator.export(encoding), plan, box, lattice, shapes)
    assert difference(made.channels, expected) < 5e-5


def test_crops_come_with_their_own_conditions(model):
    crops = Crops(model, (), whiten=True)
    crops.corners = torch.tensor([[128, 224]])
    real, condition = crops.draw(1)[:2]
    values = real[0].permute(1, 2, 0).numpy() @ crops.encoding.matrix.T + crops.encoding.mean
    assert difference(values, pack(model.exemplar.maps)[128:256, 224:352]) < 1e-4
    matrices = condition[0].permute(1, 2, 0).numpy() * crops.encoding.spread + crops.encoding.center
    assert difference(matrices, bins(model.layout[0:13, 3:16])) < 1e-4


def test_a_turned_crop_has_its_normals_and_conditions_turned_too(pbr_model):
    crops = WarpedCrops(pbr_model, (), whiten=True)
    drawn = []
    for step in ((1, 0), (0, 1)):
        crops.warps = torch.tensor([[319.5, 383.5, *step]])
        real, condition = (one[0].permute(1, 2, 0).numpy() for one in crops.draw(1)[:2])
        drawn.append((real @ crops.encoding.matrix.T + crops.encoding.mean, condition[..., :-5]))
    (plain, around), (turned, turned_around) = drawn
    assert difference(plain, pack(pbr_model.exemplar.maps)[320:448, 256:384]) < 1e-4
    expected = np.rot90(plain).copy()
    expected[..., 3], expected[..., 4] = 1 - np.rot90(plain[..., 4]), np.rot90(plain[..., 3])
    assert difference(turned, expected) < 1e-4
    assert difference(turned_around, np.rot90(around)) < 1e-3


def test_a_turned_crop_has_its_guide_turned_too(pbr_model):
    crops = WarpedCrops(pbr_model, (), whiten=True, guided=True)
    crops.warps = torch.tensor([[319.5, 383.5, 0, 1]])
    torch.manual_seed(0)
    batch = crops.draw(12)
    expected = np.rot90(pbr_model.bands[Box(256, 320, 128, 128).grown(GUIDE_MARGIN).slices]).copy()
    for x in normal_bands(pbr_model.maps):
        expected[..., [x, x + 1]] = expected[..., [x + 1, x]] * [-1, 1]
    own = [difference(one.permute(1, 2, 0).numpy(), expected) < 1e-3 for one in batch.guide]
    assert own == batch.own.bool().tolist() and 0 < sum(own) < 12


def test_a_turned_crop_has_the_phases_of_a_plain_one_turned():
    bricks = photo_model({"color": wall()})
    plain, warped = (kind(bricks, (), whiten=True) for kind in (Crops, WarpedCrops))
    plain.corners, warped.warps = torch.tensor([[100, 120]]), torch.tensor([[183.5, 163.5, 0, 1]])
    torch.manual_seed(0)
    drawn = warped.draw(16).phases
    shown = drawn.abs().amax((1, 2, 3)) > 0
    assert 0 < shown.sum() < 16
    turned = plain.draw(1).phases[0, :, 1:, 1:].rot90(1, (1, 2))
    assert (drawn[shown][0, :, 1:, 1:] - turned).abs().max() < 1e-3


def test_turned_crops_stay_off_held_out_pixels(model):
    centres, turns, zooms = draw_warps(model.exemplar, (Box(0, 0, 128, 128),), 2000)
    edge = np.linspace(-64, 64, 9)
    points = centres[:, None, None] + (turns / 2**zooms)[:, None, None] * (
        edge + 1j * edge[:, None]
    )
    assert min(points.real.min(), points.imag.min()) >= 0
    assert max(points.real.max(), points.imag.max()) <= 511
    assert not ((points.real < 128) & (points.imag < 128)).any()
    assert zooms.min() < -0.8 and zooms.max() > 0.8


def test_deferred_weight_gradients_equal_autograds():
    generator, condition = Generator(10, 3, (32, 32, 24, 24, 24)), torch.randn(2, 10, 10, 10)
    deferred = {}

    def defer(conv, given, gradient):
        deferred[conv] = conv.weight_gradient(given, gradient)

    for hook in (defer, None):
        torch.manual_seed(1)
        generator(condition, torch.empty(0), defer=hook).square().sum().backward()
    assert len(deferred) == 9
    for conv, gradient in deferred.items():
        assert torch.allclose(gradient, conv.weight.grad, rtol=1e-3, atol=1e-4)


def test_the_helper_thread_changes_nothing(model):
    weights = []
    for helper in (InlineExecutor(), ThreadPoolExecutor(1)):
        gan = make(model, FAST)
        with helper:
            for number in range(3):
                gan.step(number, 0, 1, helper)
        weights.append(torch.cat([weight.flatten() for weight in gan.generator.parameters()]))
    assert (weights[0] - weights[1]).abs().mean() < 1e-4


def test_muon_evens_out_singular_values():
    torch.manual_seed(0)
    matrix = torch.randn(24, 200) * torch.linspace(0.2, 1, 24)[:, None]
    update = orthogonalize(matrix, torch.float32)
    values = torch.linalg.svdvals(update)
    assert values.max() / values.min() < 2
    assert update.square().mean().item() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("recipe", "kind", "lattice", "guided"), KINDS)
def test_a_step_keeps_to_its_device_and_never_reads_from_it(
    pbr_model, recipe, kind, lattice, guided
):
    """Meta tensors hold no values: reading one fails, and so does mixing one with the CPU's."""
    gan = make(pbr_model, recipe, Device("meta", bfloat16=False), kind, lattice, guided)
    for number in range(4):
        gan.step(number, number / 4, 1, InlineExecutor())
    assert {weight.device.type for weight in gan.generator.parameters()} == {"meta"}
    assert gan.batch == recipe.gpu_batch


def test_the_papers_generator_has_its_published_size():
    count = sum(weight.numel() for weight in PaperGenerator(10, 3, PAPER.generator).parameters())
    assert 15e6 < count < 17e6


def test_the_grain_loss_sees_a_faint_checkerboard():
    torch.manual_seed(0)
    real, other = (torch.randn(2, 4, 65, 65).cumsum(2)[..., 1:, 1:] / 10 for _ in range(2))
    checked = other + 0.1 * (-1) ** (torch.arange(64)[:, None] + torch.arange(64))
    assert grain_loss(checked, real) > 3 * grain_loss(other, real)


def test_the_discriminator_sees_colour_as_it_is_and_other_maps_clamped(pbr_model):
    emphasis = make(pbr_model, FAST).weigh_maps
    far, farther = (emphasis(torch.full((1, 7, 2, 2), value)) for value in (1e3, 2e3))
    assert (far[:, :3] == 1e3).all() and torch.equal(far[:, 3:], farther[:, 3:])


def test_a_painted_condition_keeps_the_crop_and_draws_the_rest_from_it():
    condition = torch.rand(40, 3, 13, 13, generator=torch.Generator().manual_seed(0))
    assert torch.equal(surround_with_own(condition, 0), condition)
    painted = surround_with_own(condition, 1)
    for made, own in zip(painted, condition[..., 5:8, 5:8], strict=True):
        assert torch.equal(made[:, 5:8, 5:8], own) and torch.isin(made, own).all()

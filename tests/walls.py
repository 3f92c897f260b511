"""Drawn walls, whose lattices are known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

PAVING_ORIGIN = 11.3 + 7.6j
"""The point of a pattern that lies at the top left of its picture."""


def wall(course=24, length=64, side=384, bond=0.5, angle=0.0):
    """Bricks of random shades in pale mortar. Each course is shifted by `bond` of a brick."""
    rng = np.random.default_rng(0)
    at = (np.arange(side) + 1j * np.arange(side)[:, None]) * np.exp(1j * np.radians(angle))
    row, down = np.divmod(at.imag, course)
    column, across = np.divmod(at.real + bond * length * row, length)
    shade = rng.uniform(0.75, 1.1, (61, 61, 1))[row.astype(int) % 61, column.astype(int) % 61]
    color = np.where(((down < 4) | (across < 4))[..., None], 0.75, shade * (0.6, 0.28, 0.2))
    return (color + rng.normal(0, 0.015, (side, side, 1))).clip(0, 1).astype(np.float32)


def wave_strength(color, across, down):
    """The share of an image's variance in one wave, given as cycles over the whole image."""
    grey = color.mean(axis=2) - color.mean()
    power = np.abs(np.fft.fft2(grey)) ** 2
    return 2 * power[down, across] / power.sum()


class Pattern(NamedTuple):
    """`stone` numbers the stone at each point x + iy. `cell` is the two shortest repeats."""

    stone: Callable
    cell: tuple[complex, complex]


def courses(height, length, shifts, cell, joints=((0,),)):
    """Row n is shifted by `shifts(n)` of `length`. Rows take turns at the lists of `joints`."""

    def stone(at):
        row = np.floor(at.imag / height).astype(int)
        column, across = np.divmod(at.real / length - shifts(row), 1)
        parts = [np.searchsorted(one, across, "right") for one in joints]
        return row * 997 + column.astype(int) * 3 + np.choose(row % len(joints), parts)

    return Pattern(stone, cell)


def running(height, length, shift=0.5, jitter=0.0, seed=1):
    """Each row is shifted by a further `shift` of a stone, give or take `jitter` of one."""
    errors = np.random.default_rng(seed).uniform(-jitter, jitter, 101)
    cell = length, shift * length + 1j * height
    return courses(height, length, lambda row: shift * row + errors[row % 101], cell)


def alternating(height, length, shift):
    return courses(height, length, lambda row: shift * (row % 2), (length, 2j * height))


def flemish(height, header):
    cell = 3 * header, 1.5 * header + 1j * height
    return courses(height, 3 * header, lambda row: row / 2, cell, [(0, 2 / 3)])


def english(height, header):
    cell = 2 * header, 2j * height
    return courses(height, 2 * header, lambda row: row % 2 / 4, cell, [(0,), (0, 0.5)])


def basket(side, count=2):
    def stone(at):
        (x, across), (y, down) = np.divmod(at.real / side, 1), np.divmod(at.imag / side, 1)
        return (y * 997 + x * 7 + np.where((x + y) % 2, across, down) * count // 1).astype(int)

    return Pattern(stone, (side + 1j * side, side - 1j * side))


def herringbone(width, count=2):
    def stone(at):
        x, y = np.floor(at.real / width).astype(int), np.floor(at.imag / width).astype(int)
        step = (x - y) % (2 * count)
        return np.where(step < count, y * 997 + x - step, (y + step - count) * 997 + x + 499)

    return Pattern(stone, (width + 1j * width, count * (width - 1j * width)))


def hexagons(width):
    slant = width * np.exp(1j * np.pi / 3)

    def stone(at):
        row = np.floor(at.imag / slant.imag)
        rows = np.array([row, row + 1])
        columns = np.rint((at.real - rows * slant.real) / width)
        nearer = np.abs(columns * width + rows * slant - at).argmin(axis=0)
        return np.choose(nearer, rows * 997 + columns).astype(int)

    return Pattern(stone, (width, slant))


def paving(pattern, joint=2, tone=0.1, angle=0.0, side=512, seed=0):
    """Grainy grey stones, whose shades differ by up to `tone`, with dark joints `joint` px wide."""
    rng = np.random.default_rng(seed)
    at = (np.arange(side) + 1j * np.arange(side)[:, None]) * np.exp(1j * np.radians(angle))
    at += PAVING_ORIGIN
    stone = pattern.stone(at)
    in_joint = np.mean(
        [
            np.any([pattern.stone(at + reach * (0.5 + 0.5j) * 1j**n) != stone for n in range(4)], 0)
            for reach in (joint - 0.5, joint + 0.5)
        ],
        axis=0,
    )
    shade = 0.55 * (1 + rng.uniform(-tone, tone, 7919)[stone % 7919])
    grey = shade + (0.27 - shade) * in_joint + rng.normal(0, 0.025, (side, side))
    return (grey[..., None] * (1, 0.96, 0.9)).clip(0, 1).astype(np.float32)

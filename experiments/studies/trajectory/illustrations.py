"""The paper's three explanatory figures. They show definitions, and so use no data."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import dhmpc_core as dh

from ...common.style import BLUE, GREY, VERMILION, colour, figure, save, text

N, K = 30, 10  # as in the paper's figures
STAGES = np.arange(1, N + 1)
GRIDS = {
    "equal": dh.equal_grid,
    "full_then_sparse": dh.full_then_sparse_grid,
    "diffusing": dh.diffusing_grid,
}


def draw_grids(path: Path) -> None:
    title = f"Three ways to cover N = {N} stages with K = {K} blocks"
    fig, (ax,) = figure(title, None, size=(7.5, 2.4))
    for row, (name, make) in enumerate(GRIDS.items()):
        grid = make(N, K, head=0)
        blocks = list(zip(grid.starts + 0.6, grid.lengths - 0.2, strict=True))
        ax.broken_barh(blocks, (row - 0.25, 0.5), color=colour(name), alpha=0.2, linewidth=0)
        _dots(ax, STAGES, row, "#AAAAAA", 12)
        _dots(ax, grid.starts + 1, row, colour(name), 40)
    _stage_axis(ax, list(map(text, GRIDS)))
    ax.set_xlabel("stage (a large dot starts a block)")
    save(fig, path)


def draw_perturbation(path: Path) -> None:
    title = "Sensitivity: the data changes at stage j, and the solution answers at stage i"
    fig, (ax,) = figure(title, None, size=(7.5, 1.9))
    i, j = 10, 20
    _dots(ax, STAGES, 0, "#AAAAAA", 12)
    for stage, label, shade in ((i, "solution $z_i^*(d)$", BLUE), (j, "data $d_j$", VERMILION)):
        _dots(ax, np.array([stage]), 0, shade, 60)
        ax.text(stage, -0.25, label, ha="center", color=shade, size="large")
    ax.annotate("", (i, 0.35), (j, 0.35), arrowprops={"arrowstyle": "<->", "color": "black"})
    ax.text((i + j) / 2, 0.62, "distance $|i - j|$", ha="center", size="large")
    _stage_axis(ax, [""])
    ax.set_xticks([1, i, j, N], ["1", "$i$", "$j$", "$N$"])
    ax.set(ylim=(0.8, -0.6), xlabel="stage")
    save(fig, path)


def draw_coarsening(path: Path) -> None:
    title = "Coarsening: the stages of a block share one set of variables and constraints"
    fig, (ax,) = figure(title, None, size=(7.5, 2.4))
    grid = dh.diffusing_grid(N, K, head=0)
    for stage, block in zip(STAGES, np.repeat(grid.starts + 1, grid.lengths), strict=True):
        ax.plot([stage, block], [0, 1], color=GREY, linewidth=0.7)
    _dots(ax, STAGES, 0, "#AAAAAA", 20)
    for row in (0, 1):
        _dots(ax, grid.starts + 1, row, colour("diffusing"), 40)
    _stage_axis(ax, [f"full LP, N = {N}", f"coarse LP, K = {K}"])
    ax.set(ylim=(1.25, -0.25), xlabel="stage")
    save(fig, path)


def _dots(ax: Axes, stages: np.ndarray, row: int, shade: str, size: int) -> None:
    ax.scatter(stages, np.full(len(stages), row), s=size, color=shade, linewidth=0, zorder=3)


def _stage_axis(ax: Axes, rows: list[str]) -> None:
    ax.set(xlim=(0.3, N + 0.7), ylim=(len(rows) - 0.5, -0.5), xticks=[1, *range(5, N + 1, 5)])
    ax.set_yticks(range(len(rows)), rows)
    ax.grid(False)
    ax.spines["left"].set_visible(False)

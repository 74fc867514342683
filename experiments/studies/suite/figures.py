"""Draw the suite's figures: score against time, a performance profile, and scores by case."""

from __future__ import annotations

from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator

from ...common import style
from ...common.sweep_figure import draw_measures
from .report import TRACKS, read_named, score_matrix
from .scores import SHIFT, WORST

SCORE = "score (0: perfect foresight, 1: myopic)"


def draw(results: Path, figures: Path) -> None:
    board, by_case, runs = (
        read_named(results / "suite" / f"{name}.csv")
        for name in ("leaderboard", "by_case", "summary")
    )
    for track, rows in board.groupby("track", sort=False):
        where, stem = f"{TRACKS[str(track)].lower()}, {results.name}", f"suite_{track}"
        against_time(rows, where, figures / f"{stem}_time")
        profile(runs[runs["track"] == track], rows, where, figures / f"{stem}_profile")
        scores = score_matrix(by_case[by_case["track"] == track], rows)
        cases_by_schemes(scores, where, figures / f"{stem}_cases")


def draw_sweep(table: pd.DataFrame, keys: list[str], path: Path) -> None:
    draw_measures(table, keys, path, "The suite's runs", {"score": SCORE})


def against_time(board: pd.DataFrame, where: str, path: Path) -> None:
    """Plot each scheme's score against its time per step.

    Points are labelled by rank, since twenty names would overlap.
    """
    fig, (ax,) = style.figure(
        f"Score against time a step ({where})", None, size=(8.5, 5), stackable=False
    )
    for rank, row in enumerate(board.to_dict("records"), 1):
        shade, point = style.colour(str(row["scheme"])), (row["step_ms"], row["score"])
        ax.vlines(row["step_ms"], row["low"], row["high"], color=shade, linewidth=1)
        ax.plot(*point, "o", color=shade, label=f"{rank}. {style.text(row['name'])}")
        ax.annotate(str(rank), point, (4, 2), textcoords="offset points", fontsize="small")
    ax.set(xlabel="time a step [ms]", ylabel=f"{SCORE}, with its 95% interval")
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(style.PLAIN_NUMBER)
    ax.minorticks_off()
    style.wide_scale(ax, "y", board[["low", "high"]], SHIFT)
    fig.legend(loc="outside right center", fontsize="small")
    style.save(fig, path)


def profile(runs: pd.DataFrame, board: pd.DataFrame, where: str, path: Path) -> None:
    """Plot a Dolan-Moré performance profile of the schemes' scores.

    For each factor, it shows the share of scenarios in which a scheme is within that factor of the
    best.
    """
    shifted = runs["score"] + SHIFT
    ratios = shifted / shifted.groupby([runs["case"], runs["scenario"]]).transform("min")
    ratios = ratios.where(runs["error"].isna(), np.inf).where(runs["score"].notna())
    factors = np.geomspace(1, max(2, 1.1 * ratios[ratios < np.inf].max()), 300)
    fig, (ax,) = style.figure(
        f"Performance profile ({where})", None, size=(8.5, 5), stackable=False
    )
    lines = []
    for row, dashes in zip(board.to_dict("records"), cycle(["-", "--", ":", "-."])):
        own = ratios[runs["name"] == row["name"]].dropna().to_numpy()
        shares = (own <= factors[:, None] * (1 + 1e-6)).mean(axis=1)
        shade = style.colour(str(row["scheme"]))
        lines += ax.step(factors, shares, where="post", color=shade, linestyle=dashes)
    ax.set(xscale="log", xlim=(1, factors[-1]), ylim=(0, 1.02), ylabel="share of the scenarios")
    ax.set_xlabel(f"factor within the best scheme's score, both shifted by {SHIFT}")
    ax.xaxis.set_major_formatter(style.PLAIN_NUMBER)
    fig.legend(lines, map(style.text, board["name"]), loc="outside right center", fontsize="small")
    style.save(fig, path)


def cases_by_schemes(scores: pd.DataFrame, where: str, path: Path) -> None:
    rows, columns = scores.shape
    size = (max(6.5, 3 + 0.6 * columns), 1.8 + 0.26 * rows)
    fig, (ax,) = style.figure(f"Mean score by case ({where})", None, size=size, stackable=False)
    shades = LogNorm(SHIFT, WORST)
    mesh = ax.pcolormesh(scores.clip(lower=SHIFT), norm=shades, cmap="viridis_r")
    for (i, j), score in np.ndenumerate(scores.to_numpy()):
        ink, shown = "white" if score > 0.1 else "black", f"{score:.{3 if score < 1 else 1}f}"
        ax.text(j + 0.5, i + 0.5, shown, color=ink, ha="center", va="center", fontsize="x-small")
    ax.set_yticks(np.arange(rows) + 0.5, map(style.text, scores.index))
    ax.set_xticks(np.arange(columns) + 0.5, map(style.text, scores), rotation=35, ha="right")
    ax.invert_yaxis()
    fig.colorbar(mesh, label=SCORE, format=style.PLAIN_NUMBER)
    style.save(fig, path)

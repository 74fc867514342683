"""Turn regrets into scores, and scores into a leaderboard with confidence intervals.

    a run's score   = its regret / the case's unit, kept between 0 and 10; a failure scores 10
    a case's score  = the mean over its scenarios
    a track's score = the geometric mean over its cases, shifted by 0.001

A case is a test problem, and a track is a set of cases run with one kind of forecast. The unit is
the mean regret of the short-horizon baseline `myopic`. So a score of 0 matches perfect foresight,
and a score of 1 means that the long horizon gained nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

WORST, SHIFT = 10.0, 0.001
DRAWS, CONFIDENCE = 10_000, 0.95
NO_UNIT = 1e-7  # relative to the optimum; a smaller regret of `myopic` is rounding
NO_SPREAD = 1e-12  # a smaller standard error of a score is rounding
ENTRY = ["scheme", "K"]  # what a row of the leaderboard stands for
Floats = NDArray[np.float64]


def with_scores(runs: pd.DataFrame, units: Mapping[tuple[str, str], float]) -> pd.DataFrame:
    """Return `runs` with the columns `unit` and `score`, where the score is regret / unit.

    `units` gives stored units by (track, case). Any other unit is the mean regret of `myopic` in
    `runs`. The score is NaN if a case has no unit, because `myopic` has no regret there or always
    fails.
    """
    myopic = runs[runs["scheme"] == "myopic"].groupby(["track", "case"])
    measured = myopic["regret"].mean()
    measured = measured.where(measured > NO_UNIT * myopic["optimum"].mean().abs())
    known: dict[Any, float] = measured.to_dict() | dict(units)
    unit = pd.Series([known.get(key) for key in zip(runs["track"], runs["case"], strict=True)])
    unit = unit.astype(float).set_axis(runs.index)
    score = (runs["regret"] / unit).clip(0, WORST).fillna(WORST).where(unit.notna())
    return runs.assign(unit=unit, score=score)


def leaderboard(runs: pd.DataFrame, versus: str, seed: int) -> pd.DataFrame:
    """Return the leaderboard, with a row for each track, scheme and K, and the best score first.

    `difference` is a row's score minus the score of the scheme `versus`. If both schemes use K,
    they are compared at the same K.
    """
    boards = []
    for track, own in runs.dropna(subset="score").groupby("track", sort=False):
        entries = own.groupby(ENTRY, sort=False, dropna=False)
        board = entries.agg(blocks=("blocks", "mean"), failures=("error", "count")).reset_index()
        board["step_ms"] = [_step_ms(rows) for _, rows in entries]
        scores = np.array(
            [rows.pivot(index="case", columns="scenario", values="score") for _, rows in entries]
        )
        weights = resampled(scores.shape[2], seed)
        draws, slopes = linearised(scores, weights)
        board["score"] = estimate = track_scores(scores.mean(axis=2))
        board["low"], board["high"] = interval(draws, slopes, weights, 0.0)
        if len(rivals := board[board["scheme"] == versus]):
            same_K = dict(zip(rivals["K"], rivals.index, strict=True))
            rival = [same_K.get(K, rivals.index[-1]) for K in board["K"]]
            board["versus"], board["difference"] = versus, estimate - estimate[rival]
            ends = interval(draws - draws[rival], slopes - slopes[rival], weights, -WORST)
            board["difference_low"], board["difference_high"] = ends
        boards.append(board.assign(track=track).sort_values("score", kind="stable"))
    first = ["track", *ENTRY, "score", "low", "high"]
    board = pd.concat(boards, ignore_index=True) if boards else pd.DataFrame(columns=first)
    return board[[*first, *board.columns.drop(first)]]


def by_case(runs: pd.DataFrame) -> pd.DataFrame:
    groups = runs.groupby(["track", "case", *ENTRY], sort=False, dropna=False)
    means = groups[["score", "regret", "unit", "blocks"]].mean()
    return means.assign(failures=groups["error"].count()).reset_index()


def track_scores(case_scores: Floats) -> Floats:
    """Return the geometric mean over the cases (axis 1), shifted by `SHIFT` to allow for zeros."""
    return (np.exp(np.log(case_scores + SHIFT).mean(axis=1)) - SHIFT).clip(0)


def resampled(count: int, seed: int) -> Floats:
    """Return the weights of `count` scenarios, with a row for each bootstrap draw.

    The first row has equal weights, and so stands for the sample itself. A draw is used for all
    cases and entries, because the cases share their weather and prices. That also makes the
    differences between entries paired.
    """
    equal = np.full(count, 1 / count)
    drawn = np.random.default_rng(seed).multinomial(count, equal, DRAWS) / count
    return np.vstack([equal, drawn[drawn.max(axis=1) < 1]])  # a lone scenario has no spread


def linearised(scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each entry's overall score in each draw, and its derivatives by the `weights`.

    `scores` has the axes (entry, case, scenario). The overall scores have the axes (entry, draw),
    and their derivatives have the axes (entry, draw, scenario).
    """
    means = scores @ weights.T
    overall = track_scores(means)
    by_mean = (overall[:, None] + SHIFT) / (means + SHIFT) / scores.shape[1]
    return overall, by_mean.transpose(0, 2, 1) @ scores


def interval(draws: Floats, slopes: Floats, weights: Floats, least: float) -> Floats:
    """Return the lower and upper confidence limits of each entry, by the studentised bootstrap.

    `draws` and `slopes` are from `linearised`, and give each draw's standard error by the delta
    method. Plain percentiles would be too low, since regrets are skewed and scenarios are few.
    Each side of the interval is at least as wide as that of Student's t interval.

    The limits lie between `least` and `WORST`. With one scenario, they are that whole range.
    """
    count = weights.shape[1]
    if count < 2:
        return np.outer([least, WORST], np.ones(len(draws)))
    centred = slopes - (slopes * weights).sum(axis=2, keepdims=True)
    errors = np.sqrt((weights * centred**2).sum(axis=2) / (count - 1))
    estimate, error = draws[:, 0], errors[:, 0]
    t = np.divide(estimate[:, None] - draws, errors, np.zeros_like(draws), where=errors > NO_SPREAD)
    tail = (1 - CONFIDENCE) / 2
    (low, high), student = np.quantile(t, [tail, 1 - tail], axis=1), stats.t.isf(tail, count - 1)
    widths = np.array([low.clip(max=-student), high.clip(min=student)])
    return (estimate + error * widths).clip(least, WORST)


def _step_ms(runs: pd.DataFrame) -> float:
    """Return the mean time per step in milliseconds, as a geometric mean over the cases."""
    totals = runs.dropna(subset="seconds").groupby("case")[["seconds", "steps"]].sum()
    return float(1e3 * np.exp(np.log(totals["seconds"] / totals["steps"]).mean()))


def entry_names(rows: pd.DataFrame) -> pd.Series:
    """Return each row's display name: its scheme, plus its K if `rows` has more than one K."""
    names = rows["scheme"].astype(str)
    if rows["K"].nunique() < 2:
        return names
    return names + rows["K"].map(lambda K: "" if pd.isna(K) else f", K={K:.0f}")

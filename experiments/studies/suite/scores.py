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
        estimate, draws = track_scores(scores.mean(axis=2)), resampled(scores, seed)
        board["score"] = estimate
        board["low"], board["high"] = interval(draws, scores.shape[2], 0.0)
        if len(rivals := board[board["scheme"] == versus]):
            same_K = dict(zip(rivals["K"], rivals.index, strict=True))
            rival = [same_K.get(K, rivals.index[-1]) for K in board["K"]]
            board["versus"], board["difference"] = versus, estimate - estimate[rival]
            ends = interval(draws - draws[rival], scores.shape[2], -WORST)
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


def resampled(scores: Floats, seed: int) -> Floats:
    """Return bootstrap samples of the overall score of each leaderboard entry.

    `scores` has the axes (entry, case, scenario). Each sample draws one set of scenarios, and uses
    it for all cases and entries. This is because the cases share their weather and prices. It also
    makes the differences between entries paired.
    """
    count = scores.shape[2]
    weights = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), DRAWS)
    return track_scores(scores @ weights.T / count)


def interval(draws: Floats, count: int, least: float) -> Floats:
    """Return the lower and upper confidence limits from the bootstrap `draws` of each scheme.

    `count` is the number of scenarios. Plain percentiles are too narrow for a dozen scenarios, so
    these are Hesterberg's expanded percentiles. For normal scores they are as wide as Student's t
    interval. One scenario says nothing about the spread. The interval is then the whole possible
    range, from the lowest value `least` up to `WORST`.
    """
    if count < 2:
        return np.outer([least, WORST], np.ones(len(draws)))
    width = np.sqrt(count / (count - 1)) * stats.t.ppf((1 + CONFIDENCE) / 2, count - 1)
    return np.quantile(draws, stats.norm.cdf([-width, width]), axis=1)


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

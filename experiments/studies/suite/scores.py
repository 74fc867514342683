"""From regrets to scores, and from scores to a leaderboard with intervals.

    a run's score   = its regret / the case's unit, kept between 0 and 10; a failure scores 10
    a case's score  = the mean over its scenarios
    a track's score = the geometric mean over its cases, shifted by 0.001

The unit is the mean regret of `myopic`. So 0 is perfect foresight, and 1 gains nothing from a long
horizon.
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
    """The runs with their `unit` and `score`. `units` is by track and case; others are measured.

    The score is empty in a case without a unit: where `myopic` loses nothing, or always fails.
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
    """A row for each track, scheme and K, the best first.

    `difference` is a row's score less that of the scheme `versus`, at the same K if both have one.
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
    """The shifted geometric mean over the second axis."""
    return (np.exp(np.log(case_scores + SHIFT).mean(axis=1)) - SHIFT).clip(0)


def resampled(scores: Floats, seed: int) -> Floats:
    """Bootstrap draws of each entry's track score, from scores by entry, case and scenario.

    One draw of scenario numbers serves all cases and entries. Cases share their weather and prices,
    and differences between entries are then paired.
    """
    count = scores.shape[2]
    weights = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), DRAWS)
    return track_scores(scores @ weights.T / count)


def interval(draws: Floats, count: int, least: float) -> Floats:
    """The lower and upper ends, from draws over `count` scenarios.

    Plain percentiles are too narrow for a dozen scenarios. These are Hesterberg's expanded ones,
    which are as wide as Student's interval where the scores are normal.
    """
    if count < 2:
        return np.outer([least, WORST], np.ones(len(draws)))
    width = np.sqrt(count / (count - 1)) * stats.t.ppf((1 + CONFIDENCE) / 2, count - 1)
    return np.quantile(draws, stats.norm.cdf([-width, width]), axis=1)


def _step_ms(runs: pd.DataFrame) -> float:
    """The geometric mean over the cases of the mean time of a step."""
    totals = runs.dropna(subset="seconds").groupby("case")[["seconds", "steps"]].sum()
    return float(1e3 * np.exp(np.log(totals["seconds"] / totals["steps"]).mean()))


def entry_names(rows: pd.DataFrame) -> pd.Series:
    """Each row's scheme, with its K if the rows have several."""
    names = rows["scheme"].astype(str)
    if rows["K"].nunique() < 2:
        return names
    return names + rows["K"].map(lambda K: "" if pd.isna(K) else f", K={K:.0f}")

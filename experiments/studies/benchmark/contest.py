"""Time other solvers (the peers) on single full LPs, at our accuracy and under a time limit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from time import perf_counter
from typing import Any

import dhmpc_core as dh

from .peers import Unavailable
from .peers.cold import OPTIMAL, OUT_OF_TIME, Solver, cold_solver
from .peers.full_lp import FullLP
from .peers.highs_loop import DirectLoop
from .race import TOLERANCE
from .tables import OURS

INACCURATE = "inaccurate"
# The settings that a cold peer tries until it is accurate: its tolerance, and FullLP's all_bounds.
TRIES = ((TOLERANCE / 2, False), (TOLERANCE / 100, False), (TOLERANCE / 100, True))
MIN_LIMIT = 1.0  # seconds
CLOSE = 1.5  # a peer within this many times the fastest one's time stays in the contest
Row = dict[str, Any]
Entrant = Callable[[Any, float, float], Row]  # (problem, our optimum, limit in seconds)


class Contest:
    """Times other solvers (the peers) on a sequence of similar problems, and drops the slow ones.

    All peers solve the first problem. A later problem goes to the peers that were close to the
    fastest, and to the others only if those fail. A peer's time limit is `patience` times the
    fastest time so far on that problem, and at most `seconds`.
    """

    def __init__(self, entrants: dict[str, Entrant], patience: float, seconds: float) -> None:
        self._entrants, self._patience, self._seconds = entrants, patience, seconds
        self._behind: set[str] = set()

    def run(self, problem: Any, optimum: float, just_check: bool = False) -> list[Row]:
        """Time the other solvers on `problem`, and return a row for each solver that ran.

        Each result is checked against our `optimum`. With `just_check`, stop as soon as one solver
        confirms it.
        """
        rows, times = [], dict[str, float]()
        for name in sorted(self._entrants, key=self._behind.__contains__):
            if times and (just_check or name in self._behind):
                break
            fastest = min(times.values(), default=self._seconds)
            limit = min(max(self._patience * fastest, MIN_LIMIT), self._seconds)
            row = self._entrants[name](problem, optimum, limit)
            rows.append({"solver": name, "limit": limit, **row})
            if row["outcome"] == OPTIMAL:
                times[name] = row["seconds"]
        if times:
            close = {name for name in times if times[name] <= CLOSE * min(times.values())}
            self._behind = self._entrants.keys() - close
        elif wrong := [row for row in rows if row["outcome"] == INACCURATE]:
            raise dh.Error(
                f"No peer confirms the optimum {optimum:.12g} of {OURS}: {wrong[0]['solver']} is "
                f"{wrong[0]['gap']:.1e} from it. One of the two is wrong, so their times cannot "
                "be compared."
            )
        return rows


def cold_entrants(
    names: Iterable[str], build: type[FullLP] = FullLP
) -> tuple[dict[str, Entrant], dict[str, str]]:
    """Prepare the named solvers for timing without a warm start.

    Return two dicts keyed by name. The first has a timing function for each solver that can run
    here. The second has the reason why each of the others cannot.
    """
    entrants: dict[str, Entrant] = {}
    skipped = {}
    for name in names:
        try:
            entrants[name] = partial(cold_attempt, cold_solver(name), build=build)
        except Unavailable as reason:
            skipped[name] = str(reason)
    return entrants, skipped


def cold_attempt(
    solver: Solver, problem: Any, optimum: float, limit: float, build: type[FullLP] = FullLP
) -> Row:
    """Time `solver` on `problem` without a warm start, and return its time and outcome.

    If the solve fails or is inaccurate, it is repeated with stricter settings. To favour the
    solver, only the last try is timed, and building the LP is not.
    """
    for tolerance, all_bounds in TRIES:
        lp = build(problem, all_bounds)
        began = perf_counter()
        z, status = solver(lp, tolerance, limit)
        row: Row = {"seconds": perf_counter() - began, "outcome": status}
        if status == OPTIMAL:
            row |= _judged(lp.objective(z), optimum, lp.violation(z))
        if row["outcome"] in (OPTIMAL, OUT_OF_TIME):
            break
    return row


def warm_attempt(loop: DirectLoop, problem: dh.Problem, optimum: float, limit: float) -> Row:
    loop.load(problem, limit)
    began = perf_counter()
    try:
        _, objective = loop.step(problem.state, 0)
    except dh.SolverError as error:
        outcome = OUT_OF_TIME if isinstance(error, dh.TimeLimitError) else str(error)
        return {"seconds": perf_counter() - began, "outcome": outcome}
    return {"seconds": perf_counter() - began, **_judged(objective, optimum)}


def our_row(seconds: float, solver: str = OURS) -> Row:
    return {"solver": solver, "seconds": seconds, "outcome": OPTIMAL}


def _judged(objective: float, optimum: float, violation: float = 0.0) -> Row:
    gap = abs(objective - optimum) / max(abs(optimum), 1.0)
    accurate = gap <= TOLERANCE and violation <= TOLERANCE
    return {"gap": gap, "outcome": OPTIMAL if accurate else INACCURATE}

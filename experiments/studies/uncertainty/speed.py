"""Time our warm steps on a scenario tree against other solvers, which solve the same LP cold."""

from __future__ import annotations

import logging
from time import perf_counter
from typing import Any

import pandas as pd

import dhmpc_core as dh
from dhmpc_core.theory import paper_form

from ...common.study import Study
from ..benchmark.contest import Contest, cold_entrants, our_row
from ..benchmark.peers.tree_lp import TreeLP
from .tasks import middle_start

log = logging.getLogger(__name__)
PATIENCE, SOLVE_SECONDS = 3, 60


def race(study: Study, K: int, tree: dh.Tree, steps: int, peers: list[str]) -> pd.DataFrame:
    """Time our warm closed-loop steps on a scenario tree, and the `peers`' cold solves of each LP.

    Return a row for each step and solver. All solvers get the problem without a terminal state
    (`paper_form`), because the peers' coarse LP has none.
    """
    entrants, skipped = cold_entrants(peers, TreeLP)
    for peer, reason in skipped.items():
        log.warning("Skipped %s. %s", peer, reason)
    contest = Contest(entrants, PATIENCE, SOLVE_SECONDS)
    controller = dh.Controller(dh.diffusing_grid(study.horizon, min(K, study.horizon)), tree=tree)
    model, series, start = study.model, study.series, middle_start(study)
    state, rows = model.problem(series.window(start, 1)).state.tolist(), []
    for step in range(steps + 1):
        began = perf_counter()
        paths, weights = study.forecast.members(series, start + step, study.horizon, tree.members)
        ensemble = dh.Ensemble([paper_form(model.problem(path)) for path in paths], weights)
        built = perf_counter()
        move = controller.step(state, ensemble)
        ours = our_row(perf_counter() - built)
        plan: Any = controller.plan
        if step:
            solved = ensemble.window(0, study.horizon, state), plan
            shared = {
                "step": step,
                "nodes": plan.nodes.max() + 1,
                "forecast_seconds": built - began,
            }
            rows += [shared | row for row in [ours, *contest.run(solved, plan.objective)]]
        state = model.respond(series, start + step, state, move.tolist())[0]
    return pd.DataFrame(rows)

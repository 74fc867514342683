"""Measure the sensitivity and coarsening error that the paper bounds, and its decay rate rho."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core import theory
from dhmpc_core.runs import Task

from ...common.internals import whole_number
from ...common.settings import as_list
from ...common.study import Study

SMALL_STAGES = 161
SMALL_FREE_STAGES = 141  # the others form one block
TANK_HORIZONS = (2, 4, 8, 16, 32, 64, 128, 256)


def bound_tasks(cfg: DictConfig, study: Study) -> list[Task]:
    N = min(study.horizon, whole_number("bound_stages", cfg.bound_stages, 4))
    series = study.series.window(next(iter(study.starts.values())), N)
    small, plant = {"model": None, "series": None}, {"model": study.model, "series": series}
    (disturbance,) = numbers("disturbance", [cfg.disturbance], 1e-6, 0.2)
    K = whole_number("K", cfg.K)
    cases: list[tuple[int, str, dict[str, Any]]] = [
        (3, "small system", {**small, "disturbance": disturbance}),
        (3, "plant", {**plant, "disturbance": disturbance}),
        (4, "small system", {**small, "K": 0, "feasible_prior": True}),
        (4, "plant, feasible prior", {**plant, "K": K, "feasible_prior": True}),
        (4, "plant, zero prior", {**plant, "K": K, "feasible_prior": False}),
    ]
    return [
        Task(
            label={"theorem": theorem, "case": name},
            function=sensitivity_case if theorem == 3 else coarsening_case,
            arguments=arguments,
        )
        for theorem, name, arguments in cases
    ]


def rho_tasks(cfg: DictConfig, study: Study) -> list[Task]:
    start, series = next(iter(study.starts.values())), study.series
    hours = numbers("rho_hours", cfg.rho_hours, 0.01, 8784)
    horizons = sorted({math.ceil(h * 60 / series.step_minutes) for h in hours})
    tasks = []
    for leak in numbers("leaks", cfg.leaks, 0, 0.99):
        tasks.append(Task({"system": "tank", "leak": leak}, tank_rho, {"leak": leak}))
        tasks += [
            Task(
                label={"system": "plant", "leak": leak},
                function=plant_rho,
                arguments={"model": study.model, "series": series.window(start, N), "leak": leak},
            )
            for N in horizons
            if start + N <= len(series)
        ]
    return tasks


def numbers(key: str, values: Any, minimum: float, maximum: float) -> list[float]:
    values = as_list(values)
    if not values or any(
        type(v) not in (int, float) or not minimum <= v <= maximum for v in values
    ):
        raise dh.InputError(f"{key} has {values}: give numbers from {minimum:g} to {maximum:g}.")
    return sorted(set(map(float, values)))


def small_system() -> dh.Problem:
    """Return a two-state test problem: a fund that doubles each stage, and a tank that halves.

    The fund makes a payment at each stage. The first deposit is the cheapest way to cover all
    payments, so a change in a payment propagates backward to stage 0. The tank is filled at its
    maximum rate, so a change in its level propagates forward.
    """
    N = SMALL_STAGES
    A, B = np.tile(np.diag([2.0, 0.5]), (N, 1, 1)), np.tile(np.diag([0.1, 0.1]), (N, 1, 1))
    A[0, 0, 0], B[0, 0, 0] = 0, 2
    v = np.tile([-0.4, 0.2], (N, 1))
    v[0] = 0
    box: dict[str, Any] = {
        "x_lower": [0, 0],
        "x_upper": [1, 1],
        "u_lower": [0, 0],
        "u_upper": [1, 1],
    }
    return dh.Problem(A=A, B=B, q=[0.1, 0], r=[1, -1], v=v, **box)


def _problem(model: dh.Model | None, series: dh.Series | None) -> dh.Problem:
    if model is None or series is None:
        return small_system()
    return theory.paper_form(model.problem(series))


def sensitivity_case(
    model: dh.Model | None, series: dh.Series | None, disturbance: float
) -> dict[str, pd.DataFrame]:
    """Disturb the states at the middle stage, and compare the effect with Theorems 2 and 3.

    `disturbance` is a share of each state's range. If `model` is None, `small_system()` is used.
    Return no tables if the disturbed problem is infeasible.
    """
    problem = _problem(model, series)
    stage, v = problem.N // 2, problem.v.copy()
    ranges = (problem.x_upper - problem.x_lower)[stage]
    v[stage] += disturbance * np.where(np.isfinite(ranges), ranges, 1.0)
    form, d = theory.compact_form(problem), theory.compact_form(problem.replace(v=v)).d
    try:
        path = theory.basis_path(form, d)
    except dh.InfeasibleError:
        return {}
    first, last = path.bases[0], path.bases[-1]
    push = np.sqrt(2) * np.linalg.norm(v - problem.v)  # d holds v and -v
    curves = {
        "measured": np.linalg.norm(last.solution(d) - first.solution(), axis=1),
        "bound": theory.sensitivity_bound(path.constants, form, d),
        "basis_response": push * first.inverse_norms([stage])[:, 0],
        "basis_bound": theory.sensitivity_bound(first.constants, form, d),
        "source": np.arange(problem.N) == stage,
    }
    return _tables(problem, path.constants, len(path.bases), curves, {})


def coarsening_case(
    model: dh.Model | None, series: dh.Series | None, K: int, feasible_prior: bool
) -> dict[str, pd.DataFrame]:
    """Compare the error of a coarse plan with the bound of the paper's Theorem 4.

    With `feasible_prior`, the prior is the plan that is optimal for time-averaged control costs.
    Otherwise the prior is zero.
    """
    problem = _problem(model, series)
    N, form = problem.N, theory.compact_form(problem)
    grid = (
        dh.Grid(range(SMALL_FREE_STAGES + 1), N)
        if model is None
        else dh.diffusing_grid(N, min(K, N))
    )
    prior = None
    if feasible_prior:
        flat = dh.solve(problem.replace(r=problem.r.mean(axis=0)))
        prior = dh.Prior(x=flat.x, u=flat.u)
    try:
        plan = dh.solve(problem, grid=grid, prior=prior)
    except dh.InfeasibleError:
        return {}
    delta, free = theory.delta(form, plan.grid, prior), theory.free_stages(plan.grid, prior)
    if np.isfinite(delta.value):
        d = theory.perturbed_data(form, plan, prior)
        path = theory.basis_path(form, d)
        bases, constants, projected = path.bases, path.constants, path.bases[-1].solution(d)
    else:  # with an infinite bound there is no path, and the theorem's bound is infinite too
        bases = (theory.optimal_basis(form),)
        constants, projected = bases[0].constants, np.hstack([plan.x, plan.u])
    curves = {
        "measured": np.linalg.norm(projected - bases[0].solution(), axis=1),
        "bound": theory.coarsening_bound(constants, delta, free),
        "source": ~free,
    }
    extra = {"K": plan.grid.K, "delta": delta.value, "delta_exact": delta.exact}
    return _tables(problem, constants, len(bases), curves, extra)


def _tables(
    problem: dh.Problem,
    constants: theory.Constants,
    bases: int,
    curves: dict[str, np.ndarray],
    extra: dict[str, Any],
) -> dict[str, pd.DataFrame]:
    widths = np.hstack([problem.x_upper - problem.x_lower, problem.u_upper - problem.u_lower])
    box, measured, bound = np.linalg.norm(widths, axis=1), curves["measured"], curves["bound"]
    with np.errstate(divide="ignore", invalid="ignore"):
        looseness = np.where(measured > 1e-9 * measured.max(), bound / measured, np.inf)
    case = {
        "N": problem.N,
        "bases": bases,
        "constants_over": constants.over,
        "gamma": constants.gamma,
        "one_minus_rho": constants.gap,
        "largest_measured": measured.max(),
        "smallest_bound": bound.min(),
        "box": box.max(),
        "tightest_ratio": looseness.min(),
        "stages_inside_box": int((bound < box).sum()),
        **extra,
    }
    by_stage = pd.DataFrame({"stage": np.arange(problem.N), "box": box, **curves})
    return {"cases": pd.DataFrame([case]), "curves": by_stage}


def plant_rho(model: dh.Model, series: dh.Series, leak: float) -> dict[str, pd.DataFrame]:
    """Compute the paper's decay constants Gamma and rho for an optimal basis of the plant.

    The plant is first changed so that every state loses the share `leak` per hour.
    """
    problem = model.problem(series)
    form = theory.compact_form(problem.replace(A=problem.A * (1 - leak) ** series.step_hours))
    try:
        basis = theory.optimal_basis(form)
    except dh.InfeasibleError:
        return {}
    return {"rho": pd.DataFrame([_rho_row("optimal", basis, series.step_hours)])}


def tank_rho(leak: float) -> dict[str, pd.DataFrame]:
    """Compute the paper's decay constants Gamma and rho for two bases of a single tank.

    The tank is x' = (1 - leak) x + u in hourly stages, and several horizons are tried. Both bases
    hold every u at a bound. The forward basis fixes the first level, and the backward basis fixes
    the last.
    """
    rows = []
    for N in TANK_HORIZONS:
        if (1 - leak) ** N < 1e-100:
            break
        form = theory.compact_form(dh.Problem(A=[[1 - leak]], B=[[1]], r=[0], v=[0], N=N))
        first_rows = form.m * np.arange(N)  # a stage's rows: +-dynamics, +-x, +-u
        shared = [*first_rows[1:], *(first_rows + 4)]
        for name, anchor in {"forward": 0, "backward": first_rows[-1] + 2}.items():
            rows.append(_rho_row(name, theory.Basis(form, [anchor, *shared]), 1.0))
    return {"rho": pd.DataFrame(rows)}


def _rho_row(name: str, basis: theory.Basis, step_hours: float) -> dict[str, Any]:
    return {
        "basis": name,
        "N": basis.form.N,
        "hours": basis.form.N * step_hours,
        "gamma": basis.constants.gamma,
        "one_minus_rho": basis.constants.gap,
    }

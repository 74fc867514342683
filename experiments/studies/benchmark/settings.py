"""Load and validate the benchmark's config, and define its hard plants.

The hard plants are those that need the general exact solver, such as plants with leaks or ramps.
"""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.forecast import Perfect
from dhmpc_core.models import HVAC, Battery, Building
from dhmpc_core.theory import paper_form

from ...common.internals import whole_number
from ...common.settings import among, as_list, one_or_more, plain
from ...common.study import Study, load_study
from .peers import COLD_PEERS, PEERS, make_peer
from .tables import PAPER
from .wide_plants import WIDE_MODELS

BY_HAND = "highspy"
HORIZON_FACTOR = 10  # how many horizons the long problems have
PARTS: tuple[str, ...] = ("coarse", "direct", "cold", "warm", "live", "horizon")
PARTS += ("wide", "wide_grids", "quadratic", "switches", "long")
STEP_KEYS = ("steps", "burst", "direct_steps", "hard_steps", "live_steps", "noise_steps")
WIDE_KEYS = ("wide_steps", "wide_samples", "large_steps", "large_samples", "kept_steps")
WIDE_MINUTES = 15  # the step of the wide plants and of the QP
STANFORD_RATES = (5.95, 5.95, 7.40, 7.40, 7.40, 7.40, 7.40, 7.39, 7.39, 6.59, 6.59, 6.59)
MODELS: dict[str, dh.Model] = {
    PAPER: HVAC(),
    "leaky_battery": Battery(self_discharge=0.01),
    "leaky_tanks": HVAC(tank_loss=0.02),
    "demand_charge": HVAC(demand_rates=STANFORD_RATES),
    "ramps": HVAC(chiller_ramp=18_000),
    "building": Building(),
}


@dataclass(frozen=True)
class Benchmark:
    """The benchmark's validated settings. All lengths are in stages, and fit into the data."""

    study: Study
    parts: list[str]
    K: int
    peers: list[str]
    cold_peers: list[str]
    steps: int
    burst: int
    direct_steps: int
    hard_steps: int
    live_steps: int
    noise_steps: int
    wide_plants: list[str]
    wide_steps: int
    wide_samples: int
    large_steps: int
    large_samples: int
    kept_steps: int
    long_steps: int
    solve_stages: list[int]
    patience: float
    solve_seconds: float
    revision: float
    price_noise: float
    seed: int
    plants: dict[str, tuple[dh.Model, dh.Series]]  # of MODELS, those that have data
    left_out: dict[str, str]  # the others, and why

    def grid(self, N: int) -> dh.Grid:
        return dh.diffusing_grid(N, self.K, head=1)  # the paper's

    def windows(self, series: dh.Series, length: int, steps: int = 0) -> dict[int, dh.Series]:
        """Return a window of `length` stages of `series` for each scenario.

        Each window starts `steps` later in the day than the one before, so that short samples cover
        different times of day.
        """
        day = self.study.stages_per_day
        return {
            scenario: series.window(min(start + number * steps % day, len(series) - length), length)
            for number, (scenario, start) in enumerate(self.study.starts.items())
        }

    def builtin(
        self, data: str, model: dh.Model, step_minutes: int, steps: int
    ) -> tuple[dh.Series, int]:
        """Load the built-in data set `data`, and return a window of it and the horizon N in stages.

        The window has N + `steps` stages. It starts as far into the data as the first scenario
        does.
        """
        series, study = load({"name": data}, model.series, step_minutes).series, self.study
        start, N = (
            stages * study.series.step_minutes // step_minutes
            for stages in (next(iter(study.starts.values())), study.horizon)
        )
        return series.window(max(min(start, len(series) - N - steps), 0), N + steps), N


def load_benchmark(cfg: DictConfig) -> Benchmark:
    """Return the benchmark's settings, rejecting now any that would fail minutes into the run."""
    parts = _chosen("part", one_or_more("parts", cfg.parts), PARTS)
    study = load_study(cfg)
    if not isinstance(study.forecast, Perfect):
        raise dh.InputError("The peers read windows of one long problem: use forecast=perfect.")
    stages, day = len(study.series), study.stages_per_day
    counts = {key: whole_number(key, cfg[key]) for key in STEP_KEYS}
    max_steps = max(counts[key] for key in counts if key != "burst")
    counts |= {key: whole_number(key, cfg[key]) for key in WIDE_KEYS}
    needed = HORIZON_FACTOR * study.horizon + max_steps + 1
    if stages < needed:
        raise dh.InputError(
            f"The benchmark also looks {HORIZON_FACTOR} horizons ahead, which needs "
            f"{needed / day:.4g} days of data, and there are {stages / day:.4g}. "
            "Lower horizon_days or steps."
        )
    long_steps = min(whole_number("long_days", cfg.long_days) * day, stages - study.horizon)
    if not 1 < study.steps < long_steps:
        raise dh.InputError(
            f"The short loops have {study.steps:,} steps and the long one {long_steps:,}. Choose "
            "days of two steps or more, below long_days and the length of the data."
        )
    solve_days = [whole_number("solve_days", days) for days in as_list(cfg.solve_days)]
    solve_stages = sorted({min(days * day, stages) for days in solve_days})
    if len(solve_stages) < 2:
        raise dh.InputError("solve_days needs two different lengths within the data, like [7,30].")
    wanted = {"cold", "warm", "horizon"}.intersection(parts)
    plants, left_out = _plants(cfg, study, needed) if wanted else ({}, {})
    benchmark = Benchmark(
        study=study,
        parts=parts,
        K=whole_number("K", cfg.K),
        peers=_chosen("peer", [BY_HAND, *as_list(cfg.peers)], tuple(PEERS)),
        cold_peers=_chosen("cold peer", cfg.cold_peers, tuple(COLD_PEERS)),
        wide_plants=_chosen("wide plant", cfg.wide_plants, tuple(WIDE_MODELS)),
        long_steps=long_steps,
        solve_stages=solve_stages,
        patience=_number(cfg, "patience", 1, 1e6),
        solve_seconds=_number(cfg, "solve_seconds", 0, 1e6),
        revision=_number(cfg, "revision", 0, 1),
        price_noise=_number(cfg, "price_noise", 0, 1),
        seed=whole_number("seed", cfg.seed, 0),
        plants=plants,
        left_out=left_out,
        **counts,
    )
    problem = paper_form(study.model.problem(study.series))
    # This refuses a K that is too large, and a plant whose matrices or bounds ever change.
    make_peer(BY_HAND, problem, benchmark.grid(study.horizon))
    if problem.edges:
        raise dh.InputError("The peers keep one grid: choose a plant that sets no block edges.")
    return benchmark


def _plants(
    cfg: DictConfig, study: Study, needed: int
) -> tuple[dict[str, tuple[dh.Model, dh.Series]], dict[str, str]]:
    plants, left_out = {}, {}
    for name, model in MODELS.items():
        series = study.series
        try:
            if name == "building":
                series = load({"name": "building"}, model.series, series.step_minutes).series
            elif not model.series.items() <= study.model.series.items():
                series = load(plain(cfg.data), model.series, series.step_minutes).series
            series.window(0, needed)
        except dh.InputError as reason:
            left_out[name] = str(reason)
        else:
            plants[name] = model, series
    return plants, left_out


def _chosen(kind: str, value: Any, known: tuple[str, ...]) -> list[str]:
    """Return the names in `value`, in the order of `known`. An unknown name is an error."""
    names = among(kind, value, known)
    return [name for name in known if name in names]


def _number(cfg: DictConfig, key: str, above: float, maximum: float) -> float:
    value = cfg[key]
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not above < float(value) <= maximum
    ):
        raise dh.InputError(
            f"{key} is {value!r}: give a number above {above}, up to {maximum:,.0f}."
        )
    return float(value)

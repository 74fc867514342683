"""Load the model, the data, the scenarios and the schemes that an experiment's config names."""

from __future__ import annotations

import inspect
import logging
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.data import load, scenario_starts
from dhmpc_core.forecast import Forecast, Perfect

from .forecasts import load_forecast
from .internals import NonlinearModel, whole_number, with_bills
from .schemes import Scheme, build, define_scheme, expand_all, is_policy, needs_lp, parameters_of
from .settings import flag, plain, scale_files

log = logging.getLogger(__name__)
DAY_MINUTES = 1440
NONLINEAR = "The plant is nonlinear, so regret is measured against a local optimum."


@dataclass(frozen=True)
class Study:
    """The model, the forecast, the data and the scenarios that an experiment runs on.

    A scenario is a period of the data, and `starts[s]` is the first stage of scenario `s` in
    `series`. `steps`, `horizon` and `tail` are numbers of stages. The tail is the period after a
    run. Its optimal cost tells what the run's final state is worth. `notes` holds the messages
    about the data that the user was shown: gaps filled, scenarios shortened, and warnings.
    """

    model: dh.Model
    forecast: Forecast
    data_name: str
    series: dh.Series
    starts: dict[int, int]
    steps: int
    horizon: int
    notes: list[str]
    hide_present: bool = False
    tail: int | None = None  # by default one horizon

    @property
    def stages_per_day(self) -> int:
        return DAY_MINUTES // self.series.step_minutes

    def require_linear(self) -> None:
        if isinstance(self.model, NonlinearModel):
            raise dh.InputError("This experiment needs a linear plant: run closed_loop instead.")

    def problem(self, scenario: int) -> dh.Problem:
        """Return the problem over the first horizon of a scenario."""
        self.require_linear()
        return self.model.problem(self.series.window(self.starts[scenario], self.horizon))

    def history(self, scenario: int) -> int:
        """Return how many stages of past data the forecast gets before the scenario starts."""
        wanted = self.forecast.history_days * self.stages_per_day
        return min(self.starts[scenario], max(wanted, self.hide_present))

    def tail_of(self, scenario: int) -> int:
        """Return the number of stages after the scenario's run over which its end state is valued.

        This is `tail`, or one horizon by default, but no more than the data has left.
        """
        return min(self.tail or self.horizon, len(self.series) - self.starts[scenario] - self.steps)

    def to_bill_end(self, scenario: int) -> int:
        """Return the number of stages from the end of a run to the end of its billing period."""
        last = self.starts[scenario] + self.steps - 1
        return with_bills(self.model, self.series, range(last, last + 1)).bill_end - 1


def load_study(cfg: DictConfig) -> Study:
    """Build the `Study` that the config describes.

    This reads the keys plant, forecast, data, step_minutes, scenarios, days, horizon_days,
    tail_days and hide_present.
    """
    step_minutes = whole_number("step_minutes", cfg.step_minutes)
    if DAY_MINUTES % step_minutes:
        raise dh.InputError(
            f"step_minutes is {step_minutes}, which does not divide a day. Try 1, 5, 15 or 60."
        )
    model = load_model(plain(cfg.plant))
    dataset = load(plain(cfg.data), model.series, step_minutes)
    forecast, forecast_notes = load_forecast(plain(cfg.forecast), model.series, dataset)
    hide_present = "hide_present" in cfg and flag(cfg, "hide_present")
    # A hidden first step needs some past to be forecast from, so the data's first day is history.
    skipped = min(DAY_MINUTES // step_minutes, len(dataset.series) - 1) * hide_present
    usable = dataset.series.window(skipped, len(dataset.series) - skipped)
    fitted = scenario_starts(usable, plain(cfg.scenarios), cfg.days, cfg.horizon_days)
    if not model.problem(dataset.series.window(0, fitted.horizon)).n_x:
        raise dh.InputError(
            "The plant has no state, so no stage affects another and all schemes are alike. "
            "Give it one with m.state."
        )
    notes, warnings = [*dataset.notes, *forecast_notes, *fitted.notes], model.check(dataset.series)
    if (days := cfg.get("tail_days")) is None:
        own = (scale.get("horizon_days") for scale in scale_files(chosen=True))
        days = max([cfg.horizon_days, *(each for each in own if isinstance(each, int | float))])
    tail = stages_in("tail_days", days, step_minutes)
    if (left := len(usable) - max(fitted.starts.values()) - fitted.steps) < tail:
        notes.append(
            f"The data ends {left * step_minutes / DAY_MINUTES:.4g} days after the last run, so "
            f"regret's tail is cut to that instead of {days:g} days (tail_days)."
        )
    if isinstance(model, NonlinearModel):
        notes.append(NONLINEAR)
    for note in notes:
        log.info(note)
    for warning in warnings:
        log.warning(warning)
    return Study(
        model=model,
        forecast=forecast,
        data_name=dataset.name,
        series=dataset.series,
        starts={scenario: skipped + start for scenario, start in fitted.starts.items()},
        steps=fitted.steps,
        horizon=fitted.horizon,
        notes=notes + warnings,
        hide_present=hide_present,
        tail=tail,
    )


def stages_in(key: str, days: Any, step_minutes: int) -> int:
    if type(days) not in (int, float) or not 0.5 < days * DAY_MINUTES / step_minutes < math.inf:
        raise dh.InputError(f"{key} is {days!r}: give a number of days, of one step or more.")
    return round(days * DAY_MINUTES / step_minutes)


def load_model(settings: dict[str, Any]) -> dh.Model:
    """Build the plant's model from its config.

    The `_target_` is either a function that writes equations on its first argument `m`, or a
    callable that returns a `Model`.
    """
    target = build({**settings, "_partial_": True})
    if inspect.isfunction(target.func):
        first = next(iter(inspect.signature(target).parameters.values()), None)
        if first and first.default is first.empty and first.kind <= first.POSITIONAL_OR_KEYWORD:
            if first.name == "m" or "Equations" in str(first.annotation):
                return dh.Plant(target.func, **target.keywords)
            raise dh.InputError(
                f"{settings['_target_']} needs {first.name}: give plant.{first.name}=, or call "
                "that argument m if the function writes its equations on it."
            )
    model = build(settings)
    if not isinstance(model, dh.Model):
        raise dh.InputError(
            f"plant gives a {type(model).__name__}: its _target_ must be a dhmpc_core.Model, a "
            "function that returns one, or a function of m."
        )
    return model


def load_schemes(
    cfg: DictConfig, study: Study, names: Any = None, K: Any = None, leave_out: Collection[str] = ()
) -> list[Scheme]:
    """Return the schemes in `names`, each set up for `K` blocks.

    `names` is one name or a list. The defaults are `cfg.schemes` and `cfg.K`. The name `all` stands
    for every scheme except those in `leave_out`.
    """
    names = plain(cfg.schemes if names is None else names)
    names = [names] if isinstance(names, str) else names
    if not names or not isinstance(names, list | tuple):
        raise dh.InputError(f"schemes is {names!r}: give a name, or a list like [full,diffusing].")
    definitions, leave_out = plain(cfg.scheme_definitions), list(leave_out)
    for name, own in definitions.items():
        if not isinstance(own, dict):
            continue
        # A perfect forecast has one member, so a tree would repeat the scheme with the same grid.
        leave_out += [name] * bool(own.get("tree") and type(study.forecast) is Perfect)
        if flag(cfg, "to_bill_end") and (
            not is_policy(own) or "to_bill_end" in parameters_of(own["_target_"])
        ):
            own.setdefault("to_bill_end", True)
    blocks = whole_number("K", cfg.K if K is None else K)
    sizes = {"N": study.horizon, "K": blocks, "step_minutes": study.series.step_minutes}
    schemes = []
    for name in expand_all(list(names), definitions, leave_out):
        scheme = define_scheme(definitions, name, **sizes)
        if not (isinstance(study.model, NonlinearModel) and (reason := needs_lp(scheme))):
            schemes.append(scheme)
        elif name in names:
            raise dh.InputError(
                f"The scheme {name} needs a linear plant, since {reason}. This plant is nonlinear: "
                "choose schemes with a fixed grid or none, or give schemes=all."
            )
    return schemes

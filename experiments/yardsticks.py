"""Our bills beside the published ones, on two open benchmarks."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path
from typing import Any

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.checks import whole_number
from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.settings import among, check_keys, one_or_more, plain
from .studies.yardsticks import figures as yardsticks
from .studies.yardsticks import report as yardsticks_report
from .studies.yardsticks.rules import YARDSTICKS
from .studies.yardsticks.tasks import FIXED, yardstick_tasks

RAW = ["yardstick", "policy", "time", "grid_kW"]


@experiment("yardsticks")
def run(cfg: DictConfig) -> None:
    if cfg.period not in ("design", "test"):
        raise dh.InputError(f"period is {cfg.period!r}: give design or test.")
    whole_number("test_reruns", cfg.test_reruns, 0)
    tasks = [
        task
        for name, policies in chosen_policies(cfg).items()
        for task in yardstick_tasks(name, cfg.period, policies)
    ]
    folder = output_folder(cfg, f"{cfg.period}_period", "yardsticks")
    tables = run_tasks(tasks, cfg)
    write_table(tables["summary"].round(6), folder / "summary.csv")
    months = tables["months"].drop(columns=["run_id", "machine"])
    write_table(months.round(dict.fromkeys(["energy", "peak_kW"], 6)), folder / "months.csv")
    if cfg.period == "test":
        power = tables["grid_power"]
        published = power["start"] == power.groupby("yardstick")["start"].transform("min")
        write_table(power.loc[published, RAW], folder / "raw" / "grid_power.parquet")
    figures = Path(cfg.figures_dir) / folder.parent.name
    if cfg.draw:
        yardsticks.draw(folder.parent, figures)
    yardsticks_report.write_report(folder.parent, figures)


def chosen_policies(cfg: DictConfig) -> dict[str, dict[str, Any]]:
    """For each yardstick that is to run, the definition of each of its policies that is."""
    definitions = plain(cfg.policy_definitions)
    check_keys("policy_definitions", definitions, YARDSTICKS)
    for name, own in definitions.items():
        if taken := [policy for policy in own or () if policy in FIXED]:
            raise dh.InputError(
                f"policy_definitions.{name}.{taken[0]} is built in, and takes no settings: "
                "give yours another name."
            )
    defined = {
        name: dict.fromkeys(FIXED) | (definitions.get(name) or {})
        for name in among("yardstick", one_or_more("yardsticks", cfg.yardsticks), YARDSTICKS)
    }
    every = list(dict.fromkeys(policy for policies in defined.values() for policy in policies))
    if cfg.policies is not None:
        wanted = among("policy", one_or_more("policies", cfg.policies), every)
    elif cfg.period == "test":
        anywhere = FIXED | {policy: None for own in definitions.values() for policy in own or ()}
        wanted = among("policy", one_or_more("tested", cfg.tested), anywhere)
    else:
        wanted = every
    return {
        name: chosen
        for name, policies in defined.items()
        if (chosen := {policy: policies[policy] for policy in policies if policy in wanted})
    }


if __name__ == "__main__":
    run()

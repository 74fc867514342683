import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common.schemes import CONTROLLER_KEYS
from dhmpc_core.experiments.studies.uncertainty.tables import CAUSES
from dhmpc_core.experiments.studies.uncertainty.tasks import errors
from omegaconf import OmegaConf

import dhmpc_core as dh
from dhmpc_core.forecast import Forecast
from dhmpc_core.runs import read_table


@pytest.mark.slow
def test_a_run_splits_regret_and_a_peer_confirms_its_trees(dhmpc, tmp_path):
    keys = "studies=[campus,bill_end] study_definitions.campus.plants=[hvac] scenarios=[1]"
    keys += " step_minutes=120 K=6 speed.steps=2 speed.K=6 speed.peers=[simplex] draw=true"
    assert dhmpc("uncertainty", *keys.split()) == 0
    folder = tmp_path / "out/synthetic"
    rows = read_table(folder / "uncertainty/regret.csv")
    rows = rows.set_index(["study", "forecast", "scheme"]).sort_index()
    assert np.allclose(rows[CAUSES].sum(axis=1, skipna=False), rows["regret"], atol=1e-4)
    assert rows.loc[("campus", "persistence", "full"), "of_persistence"] == 1
    assert rows.loc["campus", "learned"]["regret"].nunique() > 2
    whole, short = (rows.loc["bill_end", "perfect", name] for name in ("full_to_bill_end", "full"))
    assert abs(whole["regret"]) < 0.1 and whole["grid"] == 0 and short["horizon"] > 1
    speed = read_table(folder / "uncertainty/speed.csv")
    assert list(speed["outcome"]) == ["optimal"] * 4 and speed["gap"].max() < 1e-7
    links = re.findall(r"\]\((.*?)\)", (folder / "UNCERTAINTY.md").read_text())
    assert len(links) == 3 and all((folder / link).exists() for link in links)


def test_errors_and_coverage_of_a_forecast_that_is_off_by_its_lead():
    class Drifting(Forecast):
        def predict(self, series, now, horizon):
            return dh.Series({"x": series["x"][now : now + horizon] + np.arange(horizon)}, 60)

        def members(self, series, now, horizon, count=None):
            mean = self.predict(series, now, horizon)["x"]
            return [dh.Series({"x": mean + shift}, 60) for shift in (-3.5, 3.5)], np.ones(2) / 2

    series = dh.Series({"x": np.arange(99.0)}, 60)
    found = errors(series, Drifting(), range(30, 40, 3), 9)["errors"]
    known = {
        "to_hours": [1, 6, 9],
        "error": [1, 4, 7.5],
        "persistence": 24,
        "coverage": [1, 0.4, 0],
    }
    assert np.allclose(found[list(known)], pd.DataFrame(known))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("to_bill_end=true", "no bill ends"),
        ("to_bill_end=3", "true or false"),
        ("scheme_definitions.fan.tree=5", "give keys from"),
        ("scheme_definitions.fan.tree.risk=2", "risk is 2"),
    ],
)
def test_wrong_keys_are_named(dhmpc, capsys, key, words):
    assert dhmpc("closed_loop", "schemes=fan", "scenarios=1", "direct_steps=0", key) == 1
    assert words in "".join(capsys.readouterr())


@pytest.mark.slow
def test_a_misspelt_plant_does_not_drop_the_race(dhmpc, capsys, tmp_path):
    keys = "studies=campus", "scenarios=[1]", "schemes=full", "step_minutes=120"
    assert dhmpc("uncertainty", *keys, "speed.plant=hvca") == 1
    assert "nearest is 'hvac'" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_each_of_a_controllers_arguments_can_be_set_on_the_command_line():
    """A key is accepted only if some scheme declares it."""
    schemes = OmegaConf.load(Path(__file__).parents[3] / "conf/schemes.yaml").scheme_definitions
    controllers = [scheme for scheme in schemes.values() if "_target_" not in scheme]
    assert {key for scheme in controllers for key in scheme} == set(CONTROLLER_KEYS)


def test_the_guide_runs():
    (code,) = re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[3] / "docs/trees.md").read_text(), re.S
    )
    exec(code, names := {})
    assert names["careful"].objective > names["plan"].objective

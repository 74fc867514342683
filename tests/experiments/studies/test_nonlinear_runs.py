"""A nonlinear plant in the experiments."""

import pytest

from dhmpc_core.runs import read_table

PUMP = ("data=building", "plant=nonlinear_heat_pump", "step_minutes=60", "days=0.25", "tail_days=1")
OWN = """
from dhmpc_core import nonlinear

def tank(m, leak):
    level, flow = m.state("level", start=1, lower=0.1), m.control("flow", lower=-1, upper=1)
    m.rate(level, flow - leak * level**0.5)
    m.cost(m.series("price", "$/kWh") * flow + 0.01 * flow**2)

def plant(leak=0.1):
    return nonlinear.Plant(tank, leak=leak)
"""


@pytest.mark.slow
def test_all_means_the_schemes_that_need_no_lp(dhmpc, tmp_path, capsys):
    assert dhmpc("closed_loop", *PUMP, "schemes=all", "scenarios=1") == 0
    folder = tmp_path / "out/building/closed_loop"
    runs = read_table(folder / "summary.csv").set_index("scheme")
    assert {"full", "diffusing", "short"} <= {*runs.index} and "adaptive" not in runs.index
    assert runs.blocks["full"] == 24 and runs.blocks["diffusing"] == 10
    assert runs.regret["full"] < runs.regret["equal"]
    assert f"{runs.regret['equal']:.3g}" in "".join(capsys.readouterr())
    assert read_table(folder / "notes.csv").note.str.contains("local optimum").any()


@pytest.mark.slow
def test_a_users_plant_is_keyed_by_its_parameters(dhmpc, tmp_path):
    (tmp_path / "my_tank.py").write_text(OWN)
    costs = []
    for leak in (0.1, 0.2):
        own = ("plant=own", "plant._target_=my_tank.plant", f"+plant.leak={leak}", "schemes=full")
        assert dhmpc("closed_loop", *PUMP, *own, "forecast=persistence") == 0
        costs.append(read_table(tmp_path / "out/building/closed_loop/summary.csv").cost.sum())
    assert costs[0] < costs[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "key", "words"),
    [
        *(
            ("closed_loop", f"schemes={name}", f"The scheme {name} needs a linear plant")
            for name in ("adaptive", "fan", "diffusing_prior", "two_layer")
        ),
        *((name, "seed=0", "linear plant") for name in ("sensitivity", "trajectory", "theory")),
    ],
)
def test_what_needs_an_lp_is_refused_by_name(dhmpc, capsys, command, key, words):
    assert dhmpc(command, *PUMP, key) == 1
    assert words in "".join(capsys.readouterr())

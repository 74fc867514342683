"""Policies in the experiments, and what makes their regrets comparable."""

import pytest

from dhmpc_core.runs import read_table

THEIRS = """
import dhmpc_core as dh
from dhmpc_core.models import Battery

def lazy(N, K):
    return dh.Controller(dh.Grid(range(N), N))

class Overfull(Battery):
    def respond(self, series, stage, state, move):
        return [self.capacity + 500.0], super().respond(series, stage, [self.capacity / 2], move)[1]
"""


@pytest.fixture
def closed_loop(dhmpc, tmp_path):
    (tmp_path / "theirs.py").write_text(THEIRS)

    def run(*words):
        assert dhmpc("closed_loop", "plant=battery", "direct_steps=0", "scenarios=1", *words) == 0
        path = tmp_path / "out/synthetic/closed_loop/summary.csv"
        return read_table(path).set_index("scheme") if path.exists() else None

    return run


def test_the_same_loop_has_one_regret_whatever_the_horizon(closed_loop):
    rows = [closed_loop("schemes=myopic", f"horizon_days={days}") for days in (0.25, 1, 2)]
    assert [row["tail_days"].item() for row in rows] == [2, 2, 2]
    assert [row["regret"].item() for row in rows] == pytest.approx([rows[0]["regret"].item()] * 3)
    assert (
        closed_loop("schemes=myopic", "tail_days=0.25")["optimum"].item()
        < rows[0]["optimum"].item()
    )


def test_a_tail_is_cut_to_the_data_with_a_note(closed_loop, tmp_path):
    assert (
        closed_loop("schemes=myopic", "step_minutes=60", "tail_days=999")["tail_days"].item() == 365
    )
    assert "tail is cut" in (tmp_path / "out/synthetic/closed_loop/notes.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "said"), [("tail_days=1,2", "tail"), ("days=1,2", "scenarios"), ("K=5,9", None)]
)
def test_a_sweep_says_if_its_jobs_do_not_compare(closed_loop, capsys, key, said):
    closed_loop("-m", "schemes=diffusing", key)
    printed = capsys.readouterr().out
    assert f"differ in their {said}" in printed if said else "differ in" not in printed


@pytest.mark.slow
def test_all_takes_a_scheme_from_the_command_line_and_counts_its_blocks(closed_loop):
    runs = closed_loop("schemes=all", "+scheme_definitions.mine._target_=theirs.lazy", "n_jobs=2")
    assert runs["blocks"][["mine", "diffusing"]].tolist() == [48, 10] and "fan" not in runs.index
    for name in ("mine", "jittered", "replan", "two_layer", "water_value"):
        assert runs["regret"][name] < runs["regret"]["full"] + 0.05 * runs["regret"]["myopic"]


@pytest.mark.slow
def test_a_plant_that_differs_from_its_model_is_remarked_on_even_from_the_store(
    closed_loop, dhmpc, tmp_path, capsys
):
    keys = "plant._target_=theirs.Overfull", "schemes=full", "scheme_definitions.full.recover=true"
    for _ in range(2):
        assert closed_loop(*keys)["stages_outside"].item() == 48
        printed = capsys.readouterr().out
        assert all(
            words in printed for words in ("steering it back", "negative regret", "48 stages")
        )
    assert "0 to compute" in printed and dhmpc("report") == 0
    assert "negative regret" in (tmp_path / "out/synthetic/REPORT.md").read_text()

"""Hydra's own features, through our entry point."""

import json
import math
import os
import sys
from pathlib import Path

import pytest
from hydra.core.utils import JobReturn

import dhmpc_core as dh
from dhmpc_core import cli
from dhmpc_core.runs import load_results
from dhmpc_core.runs.command.arguments import parse_arguments
from dhmpc_core.runs.command.config import Config

ROOT = Path(__file__).parents[3]
CONFIG = Config("common", (ROOT / "conf",))
MINE = (
    "from pathlib import Path\ndef scale(value):\n    Path('note').touch()\n    return 10 * value\n"
)


@pytest.fixture
def bare(toy):
    """The toy with no results_dir given."""
    return lambda *words: toy("numbers=[2]", *words, given=["n_jobs=1"])


def own_config(text):
    Path("my conf, v2").mkdir()
    Path("my conf, v2/mine.yaml").write_text(f"defaults: [toy, _self_]\n{text}")
    return ["--config-dir", "my conf, v2", "--config-name", "mine"]


def test_flags_and_overrides_may_alternate():
    words = ["K=1", "-cd", "a=b", "~seed", "-m", "--resolve", "+x=-1", "--config-name=c", "--info"]
    args, flags = parse_arguments(words)
    assert args.overrides == ["K=1", "~seed", "+x=-1"]
    assert (args.config_dir, args.config_name, args.multirun) == ("a=b", "c", True)
    assert flags == ["-cd", "a=b", "-m", "--resolve", "--config-name=c", "--info"]


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [[], ["-m"]])
def test_chdir_moves_the_job_and_not_the_store_or_the_results(toy, sweep):
    sys.path.remove(str(Path.cwd()))
    Path("mine.py").write_text(MINE)
    words = [*sweep, "numbers=[2]", "+rule._target_=mine.scale"]
    assert toy(*words, "hydra.job.chdir=true") == 0
    assert load_results("out").value.tolist() == [40]
    (note,) = Path().rglob("note")
    assert (note.parent / ".hydra").is_dir()
    assert toy(*words) == 0
    assert not toy.started()


@pytest.mark.slow
def test_chdir_finds_the_data_and_a_sweeper_gets_the_summed_regret(sandbox, monkeypatch):
    Path("p.csv").write_text(
        "time,price [$/kWh]\n"
        + "".join(f"2024-01-{1 + h // 24:02} {h % 24:02}:00,{h * 7 % 11}\n" for h in range(96))
    )
    returned = spy_on_returns(monkeypatch)
    words = "scale=quick plant=battery data=file data.path=p.csv scenarios=1 days=1 horizon_days=1"
    words += " step_minutes=60 K=4 schemes=[equal,diffusing] direct_steps=0 n_jobs=1 draw=false"
    words += " data.series.electric.constant=500 results_dir=out hydra.job.chdir=true"
    assert cli.run_script("closed_loop", words.split()) == 0
    regret = load_results("out").regret
    assert regret.min() > 0
    assert returned == [pytest.approx(regret.sum())]


def spy_on_returns(monkeypatch):
    """What each job hands to Hydra, which is all that a sweeper sees."""
    returned, real = [], JobReturn.return_value

    def keep(job, value):
        returned.append(value)
        real.fset(job, value)

    monkeypatch.setattr(JobReturn, "return_value", real.setter(keep))
    return returned


@pytest.mark.slow
def test_a_failed_job_has_the_worst_score(toy, monkeypatch):
    returned = spy_on_returns(monkeypatch)
    Path("fail1").touch()
    assert toy("-m", "numbers=[1],[2,3]") == 1
    assert returned == [math.inf, 13]


def test_a_sweeper_gets_its_search_space_under_the_plain_keys():
    lines = ["K=int(interval(5,50))", "days=tag(log,interval(1,9))", "seed=range(3)"]
    assert CONFIG.check([f"+{line}" for line in lines]) == lines
    with pytest.raises(dh.InputError, match="nearest is 'K'"):
        CONFIG.check(["k=interval(5,50)"])


@pytest.mark.slow
def test_a_glob_sweeps_a_group(toy):
    assert toy("-m", "numbers=[2]", "plant=glob(hvac*)", "plant.chillers=3") == 0
    assert load_results("out").plant.tolist() == ["hvac", "hvac_demand_charge"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["plant=glob(x*)"], "matches nothing.*battery"),
        (["K=glob(*)"], "matches nothing.*plant"),
        (["plant=glob(*)", "plant.chillers=3"], r"no key 'plant\.chillers'"),
    ],
)
def test_a_glob_is_checked(lines, message):
    with pytest.raises(dh.InputError, match=message):
        CONFIG.check(lines)


@pytest.mark.slow
def test_a_users_config_takes_checked_keys(toy, capsys):
    flags = own_config("power: 3\nextra: 1")
    assert toy(*flags, "numbers=[2]", "extra=2", "plant=battery") == 0
    assert load_results("out").value.tolist() == [8]
    assert toy(*flags, "extr=2") == 1
    assert "nearest is 'extra'" in capsys.readouterr().err


@pytest.mark.slow
def test_a_file_can_ask_for_a_sweep(bare):
    sweep = "hydra: {mode: MULTIRUN, sweeper: {params: {power: '1,2', seed: '3,4'}}}"
    assert bare(*own_config(f"results_dir: here\n{sweep}"), "seed=5") == 0
    assert load_results("here")[["power", "value"]].values.tolist() == [[1, 2], [2, 4]]
    assert Path("here/sweep.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "folder", "second_job"),
    [
        ("hydra.sweep.dir=s/${seed}_${data.name}_${hydra:job.name}", "s/7_spiky_toy", "1"),
        ("hydra.sweep.dir=s/${oc.env:NO_SUCH,a/b}/p${power}", "s/a/b", "p2/1"),
        ("results_dir=s/${seed}", "s/7", "1"),
    ],
)
def test_a_sweeps_folder_may_be_interpolated(bare, line, folder, second_job):
    assert bare("-m", "seed=7", "data=spiky", "power=1,2", line) == 0
    assert load_results(folder).value.tolist() == [2, 4]
    assert Path(folder, second_job, "spiky/toy/run.json").exists()


@pytest.mark.slow
def test_jobs_outside_the_sweeps_folder_are_not_passed_over(toy, capsys):
    assert toy("-m", "numbers=[2]", "hydra.sweep.subdir=../away") == 1
    assert "No job wrote into out" in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_may_write_to_another_drive(bare, monkeypatch):
    def relpath(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(os.path, "relpath", relpath)
    assert bare("-m", "results_dir=a,b", "hydra.sweep.dir=s") == 0
    assert load_results("s").value.tolist() == [4, 4]
    assert Path(json.loads(Path("s/sweep.json").read_text())["runs"][1]).is_absolute()


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [("SystemExit(-1)", -1), ("KeyboardInterrupt", 130)])
@pytest.mark.parametrize("sweep", [[], ["-m", "power=1,2"]])
def test_a_request_to_exit_is_no_failed_task(toy, stop, status, sweep):
    """submitit raises SystemExit(-1) from a signal handler, once it has requeued the job."""
    Path("mine.py").write_text(f"def leave(value):\n    raise {stop}\n")
    assert toy(*sweep, "+rule._target_=mine.leave") == status
    assert toy.numbers() == [1]


@pytest.mark.parametrize("words", [[], ["closed_loop"]])
def test_completion_is_installed_for_dhmpc(sandbox, capsys, words):
    sys.argv = ["dhmpc", *words, "-sc", "install=bash"]
    assert cli.main() == 0
    assert capsys.readouterr().out.endswith("-F hydra_bash_completion dhmpc\n")


@pytest.mark.parametrize(
    ("line", "offer"),
    [
        ("dhmpc fro", "frontier"),
        ("dhmpc theory rho_h", "rho_hours="),
        ("dhmpc reproduce scale=quick data=sp", "data=spiky"),
    ],
)
def test_completion_offers_commands_keys_and_choices(sandbox, capsys, monkeypatch, line, offer):
    monkeypatch.setenv("COMP_LINE", line)
    sys.argv = ["dhmpc", "-sc", "query=bash"]
    assert cli.main() == 0
    assert offer in capsys.readouterr().out.split()

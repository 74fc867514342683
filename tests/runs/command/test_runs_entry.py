import errno
import json
import shlex
from pathlib import Path

import pytest

import dhmpc_core as dh
from dhmpc_core.runs import load_results, read_table
from dhmpc_core.runs.command.config import Config
from dhmpc_core.runs.command.overrides import parse
from dhmpc_core.runs.provenance import COMMAND

CONF = Path(__file__).parents[3] / "conf"
CONFIG = Config("common", (CONF,))
MINE = "def scale(value, factor=1):\n    return value * factor\n"


def config_of_run():
    return json.loads(Path("out/synthetic/toy/run.json").read_text())["config"]


@pytest.mark.parametrize("plus", ["", "+", "++"])
@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("n_job=1", "n_jobs"),
        ("k=30", "K"),
        ("dta=stanford", "data"),
        ("data=stanfrod", "stanford"),
        ("plant.chiller=1", "plant.chillers"),
        ("chillers=1", "plant.chillers"),
        ("plant={boilerz:1}", "plant.boilers"),
        ("scenario=0,1", "scenarios"),
        ("days.x=1", "days"),
        ("data.price.path=x", "data.series.price.path"),
        ("scheme_definitions.difusing.horizon=3", "scheme_definitions.diffusing"),
        ("scheme_definitions.full.horizn=3", "scheme_definitions.full.horizon"),
    ],
)
def test_a_misspelt_key_names_the_nearest(plus, line, meant):
    with pytest.raises(dh.InputError, match=f"nearest is '{meant}'"):
        CONFIG.check([plus + line])


@pytest.mark.parametrize("value", ["a=b $x|y.csv", "LMP ($/MWh)", 'it\'s "é".csv', "[a"])
def test_an_unreadable_argument_is_named_with_quoting_that_works(value):
    with pytest.raises(dh.InputError) as refusal:
        CONFIG.check(["data=file", f"data.path={value}"])
    assert repr(f"data.path={value}") in str(refusal.value)
    (override,) = parse(shlex.split(str(refusal.value).partition("Hydra: ")[2]))
    assert (override.key_or_group, override.value()) == ("data.path", value)


def test_an_argument_that_is_no_override_is_named():
    with pytest.raises(dh.InputError, match=r"'campus\.csv'.*key=value"):
        CONFIG.check(["campus.csv"])


def test_a_key_must_exist_in_every_job_of_a_sweep():
    assert CONFIG.check(["plant=battery", "plant.capacity=1"])
    with pytest.raises(dh.InputError, match=r"plant\.capacity"):
        CONFIG.check(["plant=battery,hvac", "plant.capacity=1"])


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(CONF.glob("*/*.yaml")), ids=lambda path: path.stem)
def test_every_choice_of_a_group_composes(path):
    group = path.parent.name
    assert CONFIG.compose([f"{group}={path.stem}"]).hydra.runtime.choices[group] == path.stem


@pytest.mark.slow
@pytest.mark.parametrize("plus", ["", "+"])
def test_a_key_declared_null_is_set_with_or_without_plus(toy, plus):
    assert toy(f"{plus}perturb_window=2") == 0
    assert config_of_run()["perturb_window"] == 2


@pytest.mark.slow
def test_a_target_in_the_current_folder_takes_its_own_arguments(toy, capsys):
    Path("mine.py").write_text(MINE)
    assert toy("+rule._target_=mine.scale", "+rule.factor=10") == 0
    assert load_results("out").value.tolist() == [10, 40, 90]
    assert toy("+rule._target_=mine.scale", "+rule.factr=10") == 1
    assert "nearest is 'rule.factor'" in capsys.readouterr().err


@pytest.mark.slow
def test_another_target_does_not_inherit_arguments_that_it_lacks(toy):
    Path("mine.py").write_text(MINE)
    assert toy("plant._target_=mine.scale", "plant.factor=2") == 0
    assert config_of_run()["plant"] == {"_target_": "mine.scale", "factor": 2}
    assert toy("plant._target_=mine.scale", "plant.chillers=2") == 1


@pytest.mark.slow
def test_a_config_that_was_edited_is_read_anew(toy):
    """The tests' own cache of Hydra's work must not hide an edit."""
    path = toy.root / "conf/toy.yaml"
    for power in (2, 3):
        path.write_text(path.read_text().replace("power: 2", f"power: {power}"))
        assert toy("numbers=[2]") == 0
        assert config_of_run()["power"] == power


@pytest.mark.slow
def test_a_new_scheme_can_be_defined(toy):
    Path("mine.py").write_text(MINE)
    scheme = "{grid:{_target_:mine.scale,factor:3},blocks:end_state}"
    assert toy("schemes=[full,mine]", f"+scheme_definitions.mine={scheme}") == 0
    assert config_of_run()["scheme_definitions"]["mine"]["grid"]["factor"] == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("n_jobs=0", "n_jobs is 0"),
        ("force=maybe", "true or false"),
        ("cache_dir=null", "path of a folder"),
        ("cache_dir=a_file", "Cannot write"),
        ("plant._target_=absent.Model", "current folder"),
        ("power", "power"),
        ("numbers=[2]", "2 is unlucky"),
    ],
)
def test_an_error_is_a_message_and_a_status(toy, capsys, line, words):
    Path("fail2").touch()
    Path("a_file").touch()
    assert toy(line) == 1
    shown = capsys.readouterr().err
    assert words in shown
    assert "Traceback" not in shown


@pytest.mark.slow
def test_a_sweep_ends_in_one_table_and_one_figure(toy):
    assert toy("-m", "numbers=[2]", "power=1,2,3") == 0
    assert toy("-m", "numbers=[2]", "power=4,5") == 0  # job 2 of the first is still in the folder
    table = read_table(Path("out/sweep.csv"))
    assert table[["job", "power", "value"]].values.tolist() == [[0, 4, 16], [1, 5, 32]]
    assert Path("out/sweep.png").read_text() == "['power'] 2"
    assert load_results("out").equals(table)


@pytest.mark.slow
def test_a_sweep_says_when_its_jobs_were_timed_by_different_commands(toy, capsys, monkeypatch):
    assert toy("numbers=[2]", "power=1") == 0
    monkeypatch.setattr(COMMAND, "run_id", "later")
    assert toy("-m", "numbers=[2]", "power=1,2") == 0
    assert "2 different commands" in capsys.readouterr().out


@pytest.mark.slow
def test_no_two_jobs_share_a_folder(toy):
    assert toy("-m", "results_dir='my sweep'", "figures_dir=art", "numbers=[2]", "power=1,2") == 0
    for job in "01":
        record = json.loads(Path("my sweep", job, "synthetic/toy/run.json").read_text())
        assert record["config"]["figures_dir"] == f"art/{job}"


@pytest.mark.slow
def test_a_sweep_lists_every_failed_job_and_has_no_table(toy, capsys):
    assert toy("-m", "numbers=[2]") == 0
    Path("fail1").touch()
    Path("fail3").touch()
    assert toy("-m", "numbers=[1],[3],[4]") == 1
    shown = capsys.readouterr().err
    assert all(words in shown for words in ("2 of 3 jobs", "1 is unlucky", "3 is unlucky"))
    assert toy.numbers() == [1, 2, 3, 4]
    assert not Path("out/sweep.csv").exists()
    with pytest.raises(dh.Error, match="incomplete"):
        load_results("out")


@pytest.mark.slow
def test_a_failure_in_the_sweep_figure_is_not_swallowed(toy):
    Path("no_ink").touch()
    with pytest.raises(RuntimeError, match="the pen is dry"):
        toy("-m", "numbers=[2]")


def test_a_failed_job_says_why_in_its_own_log(toy):
    assert toy("-m", "offsets=absent.txt", "power=2,3") == 1
    assert "absent.txt" in Path("out/1/toy.log").read_text()


@pytest.mark.parametrize("words", [[], ["-m", "power=2,3"]])
@pytest.mark.parametrize("writer", ["pathlib.Path.mkdir", "logging.FileHandler._open"])
def test_a_full_disk_at_the_start_is_one_message(toy, monkeypatch, capsys, writer, words):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer, full)
    assert toy(*words) == 1
    printed = capsys.readouterr().err
    assert "Free some space" in printed and "Traceback" not in printed

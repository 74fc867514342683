import subprocess
import sys
from pathlib import Path

import pytest

from dhmpc_core import cli
from dhmpc_core.runs.command.arguments import find_config, parse_arguments

SCRIPT = """
from pathlib import Path
from dhmpc_core import InputError
from dhmpc_core.runs import experiment

NAME = Path(__file__).stem

@experiment(NAME)
def run(cfg):
    if Path(f"fail_{NAME}").exists():
        raise InputError("no luck")
    with Path("calls").open("a") as log:
        print(NAME, cfg.results_dir, cfg.draw, cfg.seed, cfg[f"{NAME}_size"], file=log)

run()
"""
ALL = [*cli.STUDY, "report"]


@pytest.fixture
def dhmpc(toy, monkeypatch):
    """The command, over five experiments that note how they were called."""
    monkeypatch.setattr(cli, "SCRIPTS", toy.root / "experiments")
    (toy.root / "conf/light.yaml").write_text(
        "n_jobs: 1\nseed: 0\nforce: false\ndraw: true\n"
        "results_dir: out\nfigures_dir: out\ncache_dir: cache\n"
    )
    for name in ALL:
        (cli.SCRIPTS / f"{name}.py").write_text(SCRIPT)
        (toy.root / f"conf/{name}.yaml").write_text(f"defaults: [light, _self_]\n{name}_size: 1")

    def run(*words):
        sys.argv = ["dhmpc", *words]
        try:
            return cli.main()
        except SystemExit as stop:
            return stop.code

    return run


def calls():
    return [line.split() for line in Path("calls").read_text().splitlines()]


@pytest.mark.slow
def test_reproduce_gives_each_experiment_its_keys_and_one_folder(dhmpc):
    assert dhmpc("reproduce", "seed=4", "theory_size=9") == 0
    names, folders, draws, seeds, sizes = zip(*calls(), strict=True)
    assert list(names) == ALL
    assert {Path(folder).parent for folder in set(folders)} == {Path("outputs/reproduce")}
    assert len(set(folders)) == 1
    assert draws == ("False", "False", "False", "False", "True")
    assert (set(seeds), sizes) == ({"4"}, ("1", "1", "1", "9", "1"))


@pytest.mark.slow
def test_reproduce_writes_no_report_after_a_failure(dhmpc, capsys):
    Path("fail_trajectory").touch()
    assert dhmpc("reproduce", "results_dir=here") == 1
    expected = [[name, "here"] for name in ("sensitivity", "closed_loop", "theory")]
    assert [call[:2] for call in calls()] == expected
    assert "No report was written, as trajectory failed" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["reproduce", "+theory_siz=2"], "nearest is 'theory_size'"),
        (["reproduce", "seed=1,2"], "Sweep an experiment"),
        (["closed-loop"], "nearest is 'closed_loop'"),
    ],
)
def test_a_wrong_command_is_refused_before_any_work(dhmpc, capsys, words, message):
    assert dhmpc(*words) == 1
    assert message in capsys.readouterr().err
    assert not Path("calls").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(cli.COMMANDS) - {"reproduce", "inspect"}))
def test_each_command_has_its_script_and_config(name):
    assert (cli.SCRIPTS / f"{name}.py").is_file()
    config = find_config(name, cli.SCRIPTS, parse_arguments([])[0])
    assert config.compose(["scale=quick"]).scale_name == "quick"


@pytest.mark.slow
def test_help_loads_no_solver():
    code = "import sys; from dhmpc_core.cli import main; main(); assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, "--help"], check=True, capture_output=True)

import importlib
import sys
import threading
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery
from dhmpc_core.runs import sources
from dhmpc_core.runs.keys import Keys

FILES = {
    "job.py": "from tools import sums\ndef f(**given):\n    return sums.add(1)\n",
    "tools/__init__.py": "",
    "tools/sums.py": "def add(x):\n    from .deep import ONE\n    return x + ONE\n",
    "tools/deep.py": "from .inner.deepest import ONE\n",
    "tools/inner/__init__.py": "",
    "tools/inner/deepest.py": "ONE = 1\n",
    "tools/unused.py": "TWO = 2\n",
    "my_rule.py": "def rule():\n    return 1\n",
}


def key(**arguments):
    return Keys().key(dict, arguments)


@dataclass
class Tank:
    size: float

    @cached_property
    def half(self):
        return self.size / 2


def times(factor):
    return lambda x: factor * x


def distinct_values():
    series = partial(dh.Series, {"price": np.arange(3.0)})
    return [
        *(None, True, 1, 1.0, "1", b"1", [1], [[1], 2], [1, [2]], {1}, {"a": 1}, {"b": 1}),
        *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), np.eye(1, 5000), np.eye(1, 5000, 2500)),
        *(series(), series(step_minutes=5), series(start="2020-01-01"), series().window(1, 2)),
        *(HVAC(), HVAC(chillers=42201), Battery(), Tank(1), Tank(2), Tank),
        *(times(2), times(3), lambda x: x + 1, lambda x: x - 1, partial(times, 2)),
        *(lambda v: sum(2 * x for x in v), lambda v: sum(3 * x for x in v)),
        *(pd.DataFrame({"a": ["x"]}), pd.DataFrame({"a": ["y"]}), pd.DataFrame({"b": ["x"]})),
        *(np.datetime64("2016-01-01"), np.random.default_rng(0), np.random.default_rng(1)),
    ]


@pytest.mark.slow
def test_keys_differ_exactly_where_content_does():
    first, second = ([key(value=value) for value in distinct_values()] for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)


def test_the_form_of_equal_content_does_not_count():
    assert key(a=1, b=[2.0]) == key(b=(np.float64(2),), a=np.int64(1))
    assert key(a=np.arange(6.0)[::2]) == key(a=np.array([0.0, 2, 4]))
    assert key(a=OmegaConf.create({"x": 1, "y": "${.x}"})) == key(a={"x": 1, "y": 1})
    used = Tank(4)
    assert used.half == 2
    assert key(a=used) == key(a=Tank(4))


def test_a_file_counts_by_content(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("1")
    before = key(a=path)
    path.write_text("2")
    assert key(a=path) != before


def test_an_object_that_holds_itself_has_a_key():
    one, two = Tank(1), Tank(2)
    one.me, two.me = one, two
    assert key(a=one) != key(a=two)


def test_what_cannot_be_sent_is_refused():
    with pytest.raises(dh.InputError, match="build it inside the task"):
        key(a=threading.Lock())


@pytest.fixture
def key_after(sandbox):
    """The key of job.f, in a fresh import, after appending text to a file."""
    Path("tools/inner").mkdir(parents=True)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def key_after(name="job.py", text=""):
        Path(name).write_text(Path(name).read_text() + text)
        for module in ("job", "my_rule", "tools", "tools.sums"):
            sys.modules.pop(module, None)
        importlib.invalidate_caches()
        function = importlib.import_module("job").f
        return Keys().key(function, {"grid": {"_target_": "my_rule.rule"}})

    return key_after


@pytest.mark.parametrize(
    "name", ["job.py", "tools/sums.py", "tools/deep.py", "tools/inner/deepest.py", "my_rule.py"]
)
def test_code_that_computes_counts_and_its_comments_do_not(key_after, name):
    before = key_after()
    assert key_after(name, '\n\n# a remark\n"""A docstring."""\n') == before
    assert key_after(name, "LIMIT = 3\n") != before


def test_code_that_a_task_does_not_use_does_not_count(key_after):
    assert key_after() == key_after("tools/unused.py", "LIMIT = 3\n")


def test_the_solver_counts_and_plots_readers_and_the_store_do_not():
    common = "dhmpc_core.experiments.common"
    plant = "dhmpc_core.models.hvac"
    covered = sources.code_digests([f"{common}.closed_loop", f"{common}.study", plant])
    assert {"dhmpc_core.problem.series", plant, f"{common}.schemes"} <= covered.keys()
    assert covered["numpy"] == np.__version__
    apart = ("dhmpc_core.runs", "dhmpc_core.data", "dhmpc_core.cli", "matplotlib")
    assert [name for name in covered if name.startswith((f"{common}.style", *apart))] == []


def test_every_file_of_the_solver_counts_also_in_a_subfolder():
    root = Path(dh.__file__).parents[1]
    modules = {
        ".".join(path.relative_to(root).with_suffix("").parts)
        for folder in ("lp", "problem", "solver", "grids", "equations", "simulation")
        for path in (root / "dhmpc_core" / folder).rglob("*.py")
        if path.stem != "__init__"
    }
    assert modules and not modules - sources.code_digests([]).keys()


def test_a_scripts_relative_imports_count(key_after, monkeypatch):
    Path("script.py").write_text("from .inner.deepest import ONE\n")
    script = SimpleNamespace(__file__="script.py", __package__="tools")
    monkeypatch.setitem(sys.modules, "__main__", script)
    assert "tools.inner.deepest" in sources.code_digests(["__main__"])


def test_another_highs_gives_another_key(monkeypatch):
    before, real = key(a=1), sources.version
    monkeypatch.setattr(sources, "version", lambda name: "0" if name == "highspy" else real(name))
    assert key(a=1) != before


def test_a_plant_counts_only_for_the_tasks_that_use_it():
    plants = {f"dhmpc_core.models.{name}" for name in ("hvac", "battery", "building", "home")}
    assert not plants & sources.code_digests([]).keys()

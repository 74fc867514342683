"""Every group composes, every scheme controls, and wrong keys are refused by name."""

from itertools import zip_longest
from pathlib import Path

import hydra
import numpy as np
import pytest
from dhmpc_core.experiments.common.schemes import make_policy
from dhmpc_core.experiments.common.study import load_schemes, load_study
from omegaconf import OmegaConf

import dhmpc_core as dh

CONF = Path(__file__).parents[3] / "conf"
GROUPS = [
    [f"{group}={path.stem}" for path in sorted((CONF / group).glob("*.yaml"))]
    for group in ("data", "plant", "forecast", "parallel", "scale")
]


def compose(*words, name="closed_loop"):
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return hydra.compose(name, list(words))


SMALL = compose("scale=quick", "step_minutes=30", "K=12")


def small_with(word):
    """Quicker than composing again."""
    return OmegaConf.merge(OmegaConf.to_container(SMALL), OmegaConf.from_dotlist([word]))


@pytest.mark.parametrize("choices", list(zip_longest(*GROUPS)), ids=str)
def test_each_choice_of_each_group_composes(choices):
    cfg = compose(*filter(None, choices))
    for group, option in (choice.split("=") for choice in filter(None, choices)):
        file = OmegaConf.load(CONF / group / f"{option}.yaml")
        assert set(file) - {"defaults"} <= set(cfg if group == "scale" else cfg[group])


@pytest.mark.parametrize("name", ["closed_loop", "trajectory", "report"])
def test_the_defaults_are_the_papers(name):
    cfg = compose(name=name)
    sizes = cfg.scenarios, cfg.days, cfg.K, cfg.step_minutes, cfg.horizon_days
    assert sizes == (10, 30, 101, 1, 7)


@pytest.fixture(scope="module")
def small():
    return SMALL, load_study(SMALL)


@pytest.mark.parametrize("name", list(SMALL.scheme_definitions))
def test_each_scheme_makes_a_move_that_meets_the_balances(small, name):
    (scheme,) = load_schemes(*small, name)
    problem = small[1].problem(1)
    move = make_policy(scheme.definition, None).step(problem.v[0], problem, 0)
    np.testing.assert_allclose(problem.F[0] @ move, problem.w[0], atol=1e-4)


def test_a_definition_holds_K_only_where_it_matters(small):
    names = ["full", "hourly", "short", "diffusing"]
    pairs = zip(load_schemes(*small, names, 10), load_schemes(*small, names, 20), strict=True)
    changed = {a.name: (a.definition != b.definition, a.uses_K) for a, b in pairs}
    assert changed == {name: (name in ("short", "diffusing"),) * 2 for name in names}


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("schemes=difusing", "nearest is 'diffusing'"),
        ("schemes=[]", "give a name, or a list"),
        ("K=0", "K is 0"),
        ("K=2.5", "K is 2.5"),
        ("K=[10,30]", "a whole number"),
        ("K=97", "K=97 blocks do not fit into a horizon of 96"),
        ("K=1", "K=1"),
        ("scheme_definitions.equal.block=paper", "nearest is 'blocks'"),
        ("scheme_definitions.equal.blocks=mean", "blocks is 'mean'"),
        ("scheme_definitions.equal.gap=2", "gap is 2"),
        ("scheme_definitions.equal.time_limit=0", "time_limit is 0"),
        ("scheme_definitions.full.grid=hourly", "needs a _target_"),
        ("scheme_definitions.equal.grid._target_=nowhere.grid", "can be imported"),
        ("scheme_definitions.equal.grid.tail=1", "could not be built.*tail"),
    ],
)
def test_a_wrong_scheme_is_refused(small, word, message):
    with pytest.raises(dh.InputError, match=message):
        load_schemes(small_with(word), small[1])


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("step_minutes=7", "does not divide a day"),
        ("step_minutes=0.5", "step_minutes is 0.5"),
        ("scenarios=0", "scenarios is 0"),
        ("scenarios=[-1]", "scenarios is"),
        ("days=-1", "days is -1"),
        ("horizon_days=10000", "the limit is"),
        ("plant.chillers=-1", "chillers"),
        ("plant._target_=builtins.dict", "must be a dhmpc_core.Model"),
    ],
)
def test_a_wrong_study_is_refused(word, message):
    with pytest.raises(dh.InputError, match=message):
        load_study(small_with(word))

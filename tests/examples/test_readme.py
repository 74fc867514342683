import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_readmes_example_finds_the_optimum_and_earns_most_of_it_without_foresight(capsys):
    _, code = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, names := {})
    best, paid = map(float, capsys.readouterr().out.split())
    stored = np.tri(672) / 4
    limits = np.repeat([100, 0], 672)
    known = linprog(
        names["series"]["price"][:672] / 4, np.vstack([stored, -stored]), limits, bounds=(-25, 25)
    )
    assert best == pytest.approx(known.fun) and best < paid < best / 2


def test_the_readmes_policy_is_the_guides():
    pages = [(ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/suite.md")]
    for block in re.findall(r"```(?:python\n|sh\n(?=dhmpc suite))(.*?)```", pages[0], re.DOTALL)[
        :2
    ]:
        assert block in pages[1]

import re
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


def test_the_readmes_example_trades_a_full_battery_each_day(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    names = {}
    exec(code, names)
    # It starts empty, and the first dear hours come before the cheap ones: six whole cycles of four
    # cheapest hours against four dearest, and a part of one on the first morning.
    hourly = np.sort(names["price"][:1440:60, 0])
    cycle, morning = 25 * (hourly[-4:].sum() - hourly[:4].sum()), names["price"][:480:60, 0]
    first = 25 * (morning[4:].sum() - morning[:4].sum())
    assert float(capsys.readouterr().out) == pytest.approx(-6 * cycle - first, rel=0.01)
    assert names["state"] == pytest.approx([100])

import re
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


def test_the_readmes_example_trades_a_full_battery_each_day(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    names = {}
    exec(code, names)
    # Buy in the four cheapest hours and sell in the four dearest. The last move is unbounded by x.
    hourly = np.sort(names["price"][:1440:60, 0])
    cycle = 25 * (hourly[-4:].sum() - hourly[:4].sum())
    last_move = 25 / 60 * names["price"][1439, 0]
    assert float(capsys.readouterr().out) == pytest.approx(-7 * cycle - last_move)
    assert names["state"] == pytest.approx([0], abs=1e-6)

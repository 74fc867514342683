"""Three days of a meter, and how the tests write and check them."""

import numpy as np
import pandas as pd
import pytest

USE = np.random.default_rng(0).integers(1, 6, 72).astype(float)  # kWh in each hour of three days
TOTAL = np.append(0, USE.cumsum())
TODAY = USE.reshape(3, 24).cumsum(axis=1).ravel()


def hourly(columns, time="time", start="2024-07-15"):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.date_range(start, periods=len(table), freq="h", name=time)).to_csv()


def assert_is(series, values, start="2024-07-15"):
    assert series.index[0] == pd.Timestamp(start)
    assert series.tolist() == pytest.approx(list(values))

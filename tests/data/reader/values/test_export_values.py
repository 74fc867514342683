"""The differences of running totals, and sums of columns."""

import io

import numpy as np
import pandas as pd
import pytest
from hourly_files import TODAY, TOTAL, USE, assert_is, hourly

import dhmpc_core as dh


@pytest.mark.parametrize(
    "file",
    [
        hourly({"Import (Wh)": 1000 * (5000 + TOTAL)}),
        hourly({"Energy (MWh)": TOTAL / 1000}),
        hourly({"Zählerstand": 80 + TOTAL}),
        hourly({"sum (kWh)": 900 + TOTAL}, "start", "2024-07-14 23:00"),
        hourly({"kWh": TODAY}),
        hourly({"kWh": np.append(0, TODAY)}),
    ],
    ids=["Wh", "from zero", "named", "by starts", "daily, by starts", "daily, by ends"],
)
def test_a_running_total_gives_its_differences(read, file):
    assert_is(read(file), USE)


def test_what_a_total_loses_is_a_gap_and_what_it_skips_is_spread(read):
    zeroed, swapped, dropout = (
        2.0 * (np.arange(73) % 24),
        9000 + 2.0 * np.arange(73),
        9000 + 2.0 * np.arange(73),
    )
    swapped[40:] -= swapped[40]
    dropout[[20, 21, 50]] = 0, 0, np.nan
    assert_is(read(hourly({"kWh": zeroed})), [2] * 71)
    assert_is(read(hourly({"kWh": swapped})), [2] * 72)
    assert_is(read(hourly({"kWh": dropout})), [2] * 72)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.where(np.arange(73) > 40, 5000, 9000) + TOTAL, "line 43: .*not to zero"),
        (np.where(np.arange(73) // 10 == 2, np.nan, 9000 + TOTAL), "11 h.*max_gap_hours"),
    ],
)
def test_a_total_that_cannot_be_followed_is_refused(read, values, message):
    with pytest.raises(dh.InputError, match=message):
        read(hourly({"kWh": values}))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("kW", 9000 + TOTAL),
        ("kWh", [1, 2, 4, 7, 9]),
        ("Total kWh", USE),
        ("kWh", [5] * 30 + [9] * 30),
        ("kWh", ([0] * 18 + [2, 5, 7, 7, 0, 0]) * 9),  # a car that charges each evening
        ("kWh", np.maximum(0, -np.cos(np.arange(72) / 24 * 2 * np.pi)).round(3)),  # panels
    ],
)
def test_a_load_that_rises_is_no_total(read, name, values):
    assert_is(read(hourly({name: values})), values)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("kWh", 100 + TOTAL[:13]),
        ("kWh", 21000 + TOTAL[:5]),
        ("Reading (kWh)", TOTAL[:6]),
        ("meter", 9000 + TOTAL),
    ],
)
def test_what_may_be_either_is_settled_by_the_key(read, name, values):
    with pytest.raises(dh.InputError, match="running_total to true or false"):
        read(file := hourly({name: values}))
    assert_is(read(file, running_total=True), np.diff(values))
    assert_is(read(file, running_total=False), values)


IS_DAY = np.arange(72) % 24 >= 7


@pytest.mark.parametrize(
    "columns",
    [
        {"a (kWh)": USE * IS_DAY, "b (Wh)": 1000 * USE * ~IS_DAY},
        {"a (kW)": np.where(IS_DAY, USE, np.nan), "b (kW)": np.where(IS_DAY, np.nan, USE)},
        {"a (kWh)": np.cumsum([700, *USE * IS_DAY]), "b (kWh)": np.cumsum([900, *USE * ~IS_DAY])},
    ],
)
def test_columns_and_registers_add_up(read, columns):
    assert_is(read(hourly(columns), column=["a", "b"]), USE)
    if "b (Wh)" not in columns:
        name = next(iter(columns))
        long = pd.read_csv(io.StringIO(hourly(columns))).set_axis(["time", "T1", "T2"], axis=1)
        long = long.assign(T3=9).melt("time", var_name="register", value_name=name).dropna()
        assert_is(read(long.to_csv(index=False), filter={"register": ["T1", "T2"]}), USE)


def test_columns_that_take_turns_need_no_times(read):
    file = "a\tb\n" + "\t1\n2\t\n" * 3
    assert_is(read(file, column=["a", "b"], start="2024-07-15", step="1h"), [1, 2] * 3)


def test_a_blank_among_meters_side_by_side_is_a_gap_and_no_zero(read):
    assert_is(read(hourly({"a": [1, 1, 1, 1], "b": [2, None, 2, 2]}), column=["a", "b"]), [3] * 4)
    late = hourly({"a": [1] * 7, "b": [None] * 4 + [2] * 3})
    assert_is(read(late, column=["a", "b"]), [3] * 3, "2024-07-15 04:00")
    with pytest.raises(dh.InputError, match="cannot be added"):
        read(hourly({"a (kW)": USE, "b (kWh)": USE}), column=["a", "b"])

"""A known series, written in random combinations of forms, comes back equal or is refused."""

import gzip
import io
import random
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import load

ZONE = "Europe/Berlin"
DAYS = ["2024-01-02", "2024-03-30", "2024-07-15", "2024-10-26", "2024-12-31"]


@cache
def intervals(day, minutes, zone):
    end = pd.Timestamp(day) + pd.Timedelta(days=3)
    return pd.date_range(day, end, freq=f"{minutes}min", tz=zone, inclusive="left")


def time_columns(pick, starts, keys):
    """The columns that give the time, and the name of their form."""
    ends = starts + starts.freq
    date = pick(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d"])
    clock = pick(["%H:%M", "%H:%M:%S", "%I:%M %p"])
    keys["date_order"] = pick([None, {"%d.%m.%Y": "dmy", "%m/%d/%Y": "mdy"}.get(date)])
    full, days = f"{date} {clock}", starts.strftime(date)
    numbers = pd.Series(1, starts).groupby(starts.date).cumsum().to_numpy()
    forms = {
        "starts": lambda: {"time": starts.strftime(full)},
        "ends": lambda: {pick(["INTERVALENDTIME", "Period end"]): ends.strftime(full)},
        "offsets": lambda: {"time": starts.strftime("%Y-%m-%dT%H:%M%z")},
        "range": lambda: {
            "time": starts.strftime(full) + pick([" - ", " to "]) + ends.strftime(full)
        },
        "both": lambda: {"End": ends.strftime(full), "Start": starts.strftime(full)},
        "two": lambda: {"Date": days, "Time": starts.strftime(clock)},
        "old date": lambda: {"Date": days, "End time": ends.strftime(clock)},
        "parts": lambda: {
            n: getattr(starts, n) for n in ("year", "month", "day", "hour", "minute")
        },
        "no year": lambda: {"time": starts.strftime("%b %d %H:%M")},
        "periods": lambda: {"Date": days, "Period": numbers},
        "day a row": lambda: {"Date": days, "Period": numbers},
        "none": dict,
    }
    form = pick(list(forms))
    if form == "no year":
        keys["year"] = pick([2024, 2024, None])
    if form == "none":
        keys |= {"start": f"{starts[0]:%F}", "step": starts.freqstr}
    return forms[form](), form


def value_columns(pick, power, hours, form, keys):
    """The columns of values, and how many intervals at the start they do not show."""
    energy = power * hours
    forms = [{"Load (kW)": power}, {"load_MW": power / 1e3}, {"Energy Wh (L1)": energy * 1e3}]
    if form != "day a row":
        is_day = np.arange(len(power)) % 24 > 7
        forms.append(
            {
                "day kWh": np.where(is_day, energy, np.nan),
                "night kWh": np.where(is_day, np.nan, energy),
            }
        )
    if form in ("ends", "range", "both", "old date", "periods"):
        forms.append({"Meter kWh": 50_000 + energy.cumsum()})
    columns = pick(forms)
    keys["column"] = "value" if form == "day a row" else list(columns)
    return columns, int("Meter kWh" in columns)


def saved(pick, table, title):
    kind = pick(["comma", "comma", "semicolon", "utf-16", "gzip", "excel" if title else "parquet"])
    if kind == "parquet":
        return table.assign(raw=b"\xff").to_parquet(index=False)
    if kind == "excel":
        rows = pd.DataFrame(
            [[title] + [None] * (table.shape[1] - 1), list(table), *table.to_numpy().tolist()]
        )
        rows.to_excel(buffer := io.BytesIO(), header=False, index=False)
        return buffer.getvalue()
    options = {"semicolon": {"sep": ";", "decimal": ","}, "utf-16": {"sep": "\t"}}.get(kind, {})
    text = f"{title}\n{table.to_csv(index=False, **options)}{pick(['', 'Total'])}"
    data = text.encode("utf-16" if kind == "utf-16" else "utf-8")
    return gzip.compress(data) if kind == "gzip" else data


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_series_comes_back_or_the_key_that_was_left_out_is_named(seed, tmp_path):
    path = tmp_path / "export"
    pick, keys = random.Random(seed).choice, {}
    minutes, zone = pick([30, 60]), pick([ZONE, ZONE, "UTC"])
    starts = intervals(pick(DAYS), minutes, zone)
    power = np.random.default_rng(seed).integers(1, 400, len(starts)) / 4
    times, form = time_columns(pick, starts, keys)
    columns, hidden = value_columns(pick, power, minutes / 60, form, keys)
    table, title = pd.DataFrame(times | columns), pick(["", "Site 4, main meter"])
    if form == "day a row":
        name = next(iter(columns))
        table = table.pivot(index="Date", columns="Period", values=name)
        table = table.rename(columns=lambda n: f"Period {n} {name}").reset_index()

    stated = pick(["key", "title", "header", "column"] if times else ["key"])
    if stated == "key":
        keys["timezone"] = zone
    elif stated == "title":
        title = f"Time zone: {zone}"
    elif stated == "header" and form not in ("both", "parts"):
        first = table.columns[0]
        table = table.rename(columns={first: f"{first} ({zone.replace(ZONE, 'CET/CEST')})"})
    else:
        table["Time Zone"] = zone
    path.write_bytes(
        saved(pick, table[:: pick([1, 1, -1]) if times and form != "no year" else 1], title)
    )

    settings = {"path": path, "timezone": "America/Chicago", "series": {"x": keys}}
    try:
        dataset = load(settings, {"x": "kW"}, minutes)
    except dh.InputError as error:
        key = re.search(r"Set data\.(date_order|year) ", str(error))
        assert key and keys[key[1]] is None, error
        return
    start = dataset.series.start - np.timedelta64(dataset.utc_offset, "s")
    assert start == starts[hidden].to_datetime64()
    assert dataset.series["x"] == pytest.approx(power[hidden:], rel=1e-9)

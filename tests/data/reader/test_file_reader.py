"""What the reader makes of small files, and what it says of those it refuses."""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dhmpc_core as dh
from dhmpc_core.data import load, resample
from dhmpc_core.data.reader import dates, decimals
from dhmpc_core.data.reader.parsing import archives, limits

PRICE, LOAD = {"price": "$/kWh"}, {"electric": "kW"}


@pytest.fixture
def read(tmp_path):
    def run(text, wanted=LOAD, step=60, own=None, **keys):
        path = tmp_path / "meter.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load({"path": path, "series": dict.fromkeys(wanted, own), **keys}, wanted, step)

    return run


def table(*values, name="electric", hours=None, day="2024-01-13", sep=","):
    rows = zip(hours or range(len(values)), values, strict=True)
    return f"time{sep}{name}\n" + "".join(f"{day} {h:02}:00{sep}{value}\n" for h, value in rows)


def test_loads_are_interpolated_between_midpoints_and_prices_held(read):
    text = "time,price,electric\n2024-01-13 00:00,0.1,0\n2024-01-13 01:00,0.3,600\n"
    series = read(text, PRICE | LOAD, step=1).series
    assert series["price"].tolist() == [0.1] * 60 + [0.3] * 60
    assert series["electric"] == pytest.approx([0] * 30 + list(range(5, 600, 10)) + [600] * 30)
    smoothed = read(text, step=60, own={"resample": "linear"})
    assert smoothed.series["electric"] == pytest.approx([75, 525])


def test_a_load_is_not_smoothed_at_its_own_step_or_a_longer_one(read):
    text = table(0.1, 600.7, 3, 5)
    assert read(text, step=60).series["electric"].tolist() == [0.1, 600.7, 3, 5]
    assert read(text, step=120).series["electric"] == pytest.approx([300.4, 4])


@given(st.lists(st.tuples(st.integers(1, 200), st.floats(-5, 5)), min_size=1, max_size=20))
def test_held_values_are_weighted_by_their_seconds(pieces):
    lengths, values = map(np.array, zip(*pieces, (60, 1.0), strict=True))
    by_second = np.repeat(values, lengths)
    minutes = len(by_second) // 60
    expected = by_second[: 60 * minutes].reshape(-1, 60).mean(axis=1)
    edges = np.append(0, lengths.cumsum())
    assert resample.held(edges, values, minutes) == pytest.approx(expected, abs=1e-12)


def test_readings_within_a_minute_are_averaged(read):
    rows = "".join(f"2024-01-13 00:00:{10 * i:02},{60 * (i == 0)}\n" for i in range(6))
    assert read("time,electric\n" + rows, step=1).series["electric"] == pytest.approx([10])


def test_energy_is_spread_over_its_own_interval_when_the_rate_changes(read):
    times = pd.date_range("2024-01-13", periods=30, freq="h").union(
        pd.date_range("2024-01-14 06:00", periods=40, freq="15min")
    )
    energy = pd.Series([100] * 30 + [25] * 40, times, name="electric (kWh)")
    dataset = read(energy.to_csv(index_label="time"))
    assert dataset.series["electric"] == pytest.approx([100] * 40)
    assert not any("gap" in note for note in dataset.notes)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("time,kWh Delivered\n2024-01-13 00:00,1\n2024-01-13 00:30,1\n", "kwh delivered"),
        (
            "DATE,START TIME,END TIME,USAGE,UNITS\n"
            "2024-01-13,00:00,00:29,1,kWh\n2024-01-13,00:30,00:59,1,kWh\n",
            "usage",
        ),
    ],
)
def test_a_unit_is_found_wherever_the_file_states_it(read, text, column):
    assert read(text, own={"column": column}).series["electric"].tolist() == [2]


def test_short_gaps_are_filled_and_reported(read):
    text = table(1, 2, "", 4, 5, 8, 9, 10, name="price", hours=[0, 1, 2, 3, 4, 7, 8, 9])
    dataset = read(text, PRICE, own={"resample": "hold", "unit": "$/kWh"})
    assert dataset.series["price"] == pytest.approx(range(1, 11))
    assert dataset.notes == [
        "price in meter.csv: filled 2 gaps linearly (3 h in all, the longest 2 h), "
        "before line 5, 7."
    ]


def test_a_tariff_holds_its_zeros_and_its_last_value(read, tmp_path):
    (tmp_path / "tariff.csv").write_text(
        table(5, 0, 20, name="rate, cents", hours=[0, 1, 4], sep=";")
    )
    series = {"price": {"path": tmp_path / "tariff.csv", "resample": "changes"}}
    dataset = read(table(*[1] * 7), PRICE | LOAD, series=series)
    assert dataset.series["price"] == pytest.approx([0.05, 0, 0, 0, 0.2, 0.2, 0.2])


def test_a_constant_and_a_series_of_a_users_model(read):
    series = {"price": {"constant": 0}, "outdoor": {"column": "OAT"}}
    dataset = read(table(7, 7, name="OAT (°C)"), PRICE | {"outdoor": "°C"}, series=series)
    assert dataset.series["price"].tolist() == [0, 0]
    assert dataset.series["outdoor"].tolist() == [7, 7]


@pytest.mark.parametrize(("repeats", "value"), [("first", 1), ("last", 3), ("mean", 2)])
def test_repeats_settles_two_values_for_one_time(read, repeats, value):
    dataset = read(table(1, 3, 5, name="price", hours=[0, 0, 1]), PRICE, repeats=repeats)
    assert dataset.series["price"].tolist() == [value, 5]


def test_an_abbreviation_means_what_it_does_in_the_given_zone(read):
    text = table(1, 2).replace(":00,", ":00 CST,")
    assert read(text, timezone="UTC").series.start == np.datetime64("2024-01-13T06:00")
    china = read(text, timezone="UTC", own={"timezone": "Asia/Shanghai"})
    assert china.series.start == np.datetime64("2024-01-12T16:00")


def test_steps_keep_to_the_hours(read):
    rows = "".join(f"2024-01-13 00:{minute:02},{minute}\n" for minute in range(5, 60, 5))
    series = read("time,price\n" + rows, PRICE, step=15).series
    assert series.start == np.datetime64("2024-01-13T00:15")
    assert series["price"] == pytest.approx([20, 35, 50])


@pytest.mark.parametrize(
    "text",
    [
        table(2, 2) + "\0\0\0\0" * 50,
        table(2, 2).replace("\n", "\r"),
        table("\uff12", "\uff12\uff0e0"),
        table(2, 2).replace("electric\n", "electric,flow\n,(kW),(gpm)\n"),
        table(2, 2).replace("electric\n", "electric,flow\n,-,$\n"),
        table('2,"two\nlines"', "2,", name="electric,remark"),
        table("2000;0,5", "2.000;0,5", name="electric (W);other", sep=";"),
        table(2, 2) + "Page 1\n",
        table("2,", "2,", name="electric,note") + "What,Value,When\nMax,2,2024-01-13 01:00\n",
        table(2, "#DIV/0!", 2).replace("01:00", "00:30").replace("02:00", "01:00"),
        table(2000, 2000, name="electric \uff08W\uff09"),
        table("2,1", "2,1", name="electric (kW),price (EUR/MWh)\n,kW,€"),
        "sep=;\n" + table(2, 2, sep=";"),
        "time,electric\n45304,2\n45304.0416666667,2\n",
        "day,hour,electric\n2024-01-13,00:00-01:00,2\n2024-01-13,01:00-02:00,2\n",
    ],
)
def test_oddities_do_no_harm(read, text):
    series = read(text).series
    assert (series.start, series["electric"].tolist()) == (np.datetime64("2024-01-13"), [2, 2])


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Kälte für Gebäude"), ("cp1251", "Нагрузка здания")]
)
def test_a_code_page_is_recognised_and_reported(read, encoding, name):
    dataset = read(table(2, 2, name=name).encode(encoding), own={"column": name})
    assert f"read as {encoding}" in dataset.notes[0]


@pytest.mark.parametrize(
    "stamp",
    ["2024-03-13T17:05:00.000", "20240313 1705", "202403131705", "13mar2024:17:05:00",
     "wed, 13 mar 2024 17:05", "march 13th, 2024 at 5:05 p.m.", "13. 3. 2024 17.05",
     "2024-mar-13 17h05", "13/03/24, 5:05pm", "13.03.2024 17:05 Uhr"],
)  # fmt: skip
def test_spellings_of_a_stamp(stamp):
    day, clock = dates.split(stamp.lower())
    seconds = dates.day_seconds(day, "dmy") + dates.clock_seconds(clock)[0]
    assert seconds == (datetime(2024, 3, 13, 17, 5) - datetime(1970, 1, 1)).total_seconds()


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1 234.5", 1234.5), ("1'234.5", 1234.5), ("12,34,567", 1234567), ("($0.03)", -0.03),
     ("-$2", -2), ("\u22122e-3", -0.002), ("5-", -5), (".5", 0.5), ("1,23", None), ("1_0", None)],
)  # fmt: skip
def test_spellings_of_a_number(cell, value):
    assert decimals.number(cell, "point") == value


AUTUMN = {"hours": [0, 1, 1, 2], "day": "2024-11-03"}
SHUFFLED = {"hours": [3, 1, 4, 0, 1, 2], "day": "2024-11-03"}
CHICAGO = {"timezone": "America/Chicago"}
TARIFF = table(1, 2, 1, 2, 1, name="price", hours=[0, 6, 8, 15, 17])
REFUSED = [
    (table(1, 2, day="01/02/2024"), {}, "line 2: '01/02/2024 00:00' may have .* data.date_order"),
    (table(1, 2, day="13/01/2024"), {"date_order": "mdy"}, "line 2: .* not a date.*date_order"),
    (table(1, 2, 3).replace("13 01", "32 01"), {}, "line 3: '2024-01-32 01:00' is not a date"),
    (table(1, 2, 3).replace("2024-01-13 01:00", ""), {}, "line 3: a blank time"),
    (table(1, 2, hours=[0, 25]), {}, "line 3: .* no time of day"),
    (table(1, 2, 3, hours=[0, 1, 1]), {}, "line 4: .* another value on line 3.*data.repeats"),
    (table(1, 2, 3, 4, **AUTUMN), {}, "line 4: .*data.timezone"),
    (table(*range(6), **SHUFFLED), CHICAGO, "line 6: .*rows in order"),
    (table(1, 2, 3, day="2024-03-10"), CHICAGO, "line 4: .*skip this time.*data.timezone"),
    (table(1, 2).replace("00:00", "00:00Z"), {}, "line 3: .*no zone.*data.timezone"),
    (table(1, 2).replace(":00,", ":00 IST,"), {}, "line 2: .*unclear zone.*data.timezone"),
    (table("1,A", "2,B", name="electric,zone", hours=[0, 0]), {}, "data.filter to one of 'A', 'B'"),
    (table("1,A", "2,B", name="electric,zone"), {"filter": "C"}, "no row has 'C'.*'A', 'B'"),
    (table("1,A,B", "2,B,A", name="electric,a,b"), {"filter": "A"}, "several columns hold 'A'"),
    (table(1, 2, 3, 4, hours=[0, 1, 2, 10]), {}, "line 5: .* 7 h .*data.max_gap_hours"),
    (table(1, "inf", 3), {}, "line 3: 'inf' under 'electric' is not a finite number"),
    (table(1, "1e999", 3), {}, "line 3: '1e999'"),
    ("Title\n\n" + table(1, 2, "offline"), {}, "line 6: 'offline'"),
    (table("1.234", "2.345", sep=";"), {}, "line 2: the mark in '1.234'.*data.decimal"),
    (table('"1,234"', 987), {}, "line 2: the mark in '1,234'.*data.decimal"),
    (table("1,5", "2,5", "2.5", sep=";"), {}, "line 4: '2.5'.*data.decimal"),
    (table(1, "1,234", 3), {}, "line 3: this row has 3 cells"),
    (table('1,"a', "2,b", "3,c", name="electric,remark"), {}, "line 2: a quotation mark"),
    (table(1, 2, name="electrik"), {}, "line 1: .*nearest is 'electrik'.*series.electric.column"),
    (table("1,2", "3,4", name="electric,Electric "), {"own": {"column": "ELECTRIC"}}, "'#2', '#3'"),
    (table(1, 2, name="electric (gpm)"), {}, "line 1: .*'gpm'.*data.series.electric.unit"),
    (table(1, 2), {"own": {"unit": "$/MWh"}}, "cannot be converted"),
    (table("1,kW", "2,MW", name="electric,unit"), {}, "different units.*data.filter"),
    (table("", ""), {}, "'electric' is blank"),
    (table(1), {}, "line 2: .*only this value"),
    (TARIFF, {"wanted": PRICE}, "line 3: .*data.series.price.resample=changes"),
    (table(1, 2).split("\n", 1)[1], {}, "no header"),
    ("a,electric\nx,1\ny,2\n", {}, "line 1: .*data.time"),
    ("\n1\n2\n", {"own": {"start": "2024-01-13", "step": "1h"}}, "line 1: .*this blank line"),
    (table("1 kWh", "2 kWh"), {}, "line 2: .*write it in the header"),
    ("", {}, "no table"),
    (b"PAR1 cut short", {}, "Parquet file cannot be read"),
    (b"PK\x03\x04 cut short", {}, "not a readable workbook"),
    (b"\x1f\x8b\x08\0\0\0\0\0\0\x03abc" * 9, {}, "archive cannot be unpacked"),
    (b"\x89PNG\0\0\0\0\0\x03abc" * 9, {}, "an image is not supported"),
    (table(1, "é").encode("cp1252"), {"encoding": "utf-8"}, "line 3: .*data.encoding"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("text", "keys", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_an_error_names_file_line_cause_and_key(read, text, keys, message):
    with pytest.raises(dh.InputError, match=rf"meter\.csv.*({message})"):
        read(text, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"timezon": "UTC"}, "The nearest is 'data.timezone'"),
        ({"own": {"colum": "x"}}, "The nearest is 'data.series.electric.column'"),
        ({"series": {"electic": {}}}, "The nearest is 'data.series.electric'"),
        ({"series": {"electric": "kW"}}, "such as data.series.electric.column"),
        ({"timezone": "America/Chicgo"}, "such as America/Chicago"),
        ({"shift": 5}, "data.shift is 5: give a duration"),
        ({"max_gap_hours": -1}, "data.max_gap_hours is -1"),
        ({"stamp": "middle"}, "give one of start, end"),
        ({"encoding": "hex"}, "give an encoding"),
        ({"path": "absent.csv"}, "Check data.path"),
        ({"own": {"path": "???"}}, "needs data.series.electric.path="),
        ({"path": None}, "set data.path"),
        ({"step": 0}, "step_minutes is 0"),
        ({"step": 180}, "The data has 120 minutes"),
    ],
)
def test_a_wrong_key_is_explained(read, keys, message):
    with pytest.raises(dh.InputError, match=re.escape(message)):
        read(table(1, 2), **keys)


@pytest.mark.parametrize(
    ("own", "message"),
    [({"shift": "1d"}, "share no time.*shift"), ({"timezone": "UTC"}, "no time zone.*timezone")],
)
def test_series_on_different_clocks_are_refused(read, own, message):
    with pytest.raises(dh.InputError, match=message):
        read(table("1,2", "1,2", name="price,electric"), PRICE | LOAD, series={"price": own})


def test_limits(read, monkeypatch):
    with pytest.raises(dh.InputError, match="limit is 3,660 days"):
        read("time,electric\n2001-01-13,1\n2024-01-13,1\n")
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    with pytest.raises(dh.InputError, match="over 5 cells"):
        read(table(1, 2, 3))
    monkeypatch.setattr(archives, "MAX_BYTES", 5)
    with pytest.raises(dh.InputError, match="and the limit is"):
        read(table(1, 2))


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path):
    path, days = tmp_path / "book.xlsx", pd.date_range("2024-01-13", periods=3, name="time")
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"electric": [1.234] * 3}, days).to_excel(book, sheet_name="East")
        pd.DataFrame({"electric": [1, "off", 1]}, days).to_excel(book, sheet_name="West")
    with pytest.raises(dh.InputError, match=r"data\.sheet to one of 'East', 'West'"):
        load({"path": path}, LOAD)
    with pytest.raises(dh.InputError, match="line 3: 'off'"):
        load({"path": path, "sheet": "West"}, LOAD)
    assert set(load({"path": path, "sheet": "east"}, LOAD).series["electric"]) == {1.234}


def test_thousands_typed_as_text_in_a_workbook_are_not_taken_for_decimals(tmp_path):
    path, days = tmp_path / "book.xlsx", pd.date_range("2024-01-13", periods=2, name="time")
    pd.DataFrame({"price": [0.5] * 2, "electric": ["19.819"] * 2}, days).to_excel(path)
    with pytest.raises(dh.InputError, match=r"line 2: .*data\.series\.electric\.decimal"):
        load({"path": path}, PRICE | LOAD)
    series = load({"path": path, "series": {"electric": {"decimal": "comma"}}}, PRICE | LOAD).series
    assert (series["price"][0], series["electric"][0]) == (0.5, 19819)


def test_the_name_cannot_leave_the_results_folder(read):
    assert read(table(1, 2), name="../../my $ite").name == "my_ite"

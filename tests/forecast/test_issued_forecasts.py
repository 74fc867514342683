import gzip

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import Dataset, load_forecasts
from dhmpc_core.forecast import Issued, Learned, Persistence
from dhmpc_core.runs.keys import Keys

START = pd.Timestamp("2024-01-01")
WANTED = {"price": "$/kWh", "electric": "kW"}


def flat(step=60, start=START, zone=None):
    return dh.Series({"price": np.full(99, -1.0), "electric": np.ones(99)}, step, start, zone)


def table(*rows, columns=("price",)):
    frame = pd.DataFrame(rows, columns=["issued", "valid", *columns])
    times = {key: START + pd.to_timedelta(frame[key], "h") for key in ("issued", "valid")}
    return frame.assign(**times)


TWO_ISSUES = table(*[(0, h, 10 + h) for h in range(6)], (2, 3, 23), (2, 4, 24))


def prices(frame, now, horizon, series=None, **keys):
    forecast = Issued(frame, Persistence(), **keys)
    return forecast.predict(series or flat(), now, horizon)["price"].tolist()


def test_each_stage_takes_the_latest_issue_so_far_and_else_the_fallback():
    assert prices(TWO_ISSUES, 1, 6) == [-1, 12, 13, 14, 15, -1]
    assert prices(TWO_ISSUES[::-1], 2, 5) == [-1, 23, 24, 15, -1]
    assert prices(TWO_ISSUES, 50, 2) == prices(TWO_ISSUES[6:], 1, 2) == [-1, -1]
    assert prices(TWO_ISSUES, 1, 3, known={"price": "always"}) == [-1, -1, -1]


def test_rows_are_held_or_averaged_and_gaps_stay_open():
    assert prices(TWO_ISSUES, 0, 5, flat(30)) == [-1, 10, 11, 11, 12]
    assert prices(TWO_ISSUES, 0, 3, flat(240)) == [-1, (14 + 15 - 1 - 1) / 4, -1]
    gappy = table(*[(0, h, h) for h in (1, 2, 3, 6)])
    assert prices(gappy, 0, 8) == [-1, 1, 2, 3, -1, -1, 6, -1]
    assert prices(table((0, 1, 5)), 0, 4, minutes=120) == [-1, 5, 5, -1]


def test_zones_are_compared_as_instants():
    frame = TWO_ISSUES.assign(
        **{k: TWO_ISSUES[k].dt.tz_localize("UTC") for k in ("issued", "valid")}
    )
    assert prices(frame, 2, 3, flat(zone="Europe/Oslo")) == [-1, 12, 13]
    with pytest.raises(dh.InputError, match="only one has a time zone"):
        prices(frame, 2, 3)


def test_members_count_from_their_first_issue():
    rows = [(0, h, name, value) for h in (1, 2) for name, value in (("low", 2), ("high", 4))]
    frame = table(*rows, (5, 6, "late", 9), (5, 7, "late", 9), columns=("member", "price"))
    members, weights = Issued(frame).members(flat(), 0, 4)
    assert [m["price"].tolist() for m in members] == [[-1, 2, 2, -1], [-1, 4, 4, -1]]
    assert weights.tolist() == [0.5, 0.5]
    assert prices(frame, 0, 4) == [-1, 3, 3, -1]


def test_a_table_without_members_leaves_them_to_the_fallback():
    series = dh.Series(dict.fromkeys(WANTED, np.random.default_rng(0).random(300)), 60, START)
    members, _ = Issued(table((200, 201, 5), (200, 202, 6))).members(series, 200, 3, 4)
    for member, other in zip(members, Learned().members(series, 200, 3, 4)[0], strict=True):
        assert member["price"][1:].tolist() == [5, 6]
        assert np.array_equal(member["electric"], other["electric"])


def test_the_store_counts_the_table_by_content():
    frames = TWO_ISSUES, TWO_ISSUES[::-1].copy(), TWO_ISSUES.replace({"price": {24: 25}})
    first, same, other = (Keys().key(len, {"forecast": Issued(frame)}) for frame in frames)
    assert first == same != other


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (TWO_ISSUES.drop(columns="valid"), "It needs issued, valid"),
        (TWO_ISSUES.assign(valid="noon"), "valid must give a time"),
        (TWO_ISSUES.rename(columns={"price": "prise"}), "nearest is 'price'"),
        (TWO_ISSUES[:0], "no value"),
        (table((0, 1, 5), (0, 1, 6)), "two values"),
        (table((0, 1, 5), (0, 2, 5), (1, 2, 5)), "01:00:00 has one valid time"),
    ],
)
def test_a_wrong_table_is_refused(frame, message):
    with pytest.raises(dh.InputError, match=message):
        prices(frame, 0, 3)


def read(tmp_path, lines, offset=None, start=START, **keys):
    (path := tmp_path / "issues.csv").write_text("\n".join(lines))
    dataset = Dataset(flat(start=start), "flat", [], offset)
    return load_forecasts({"path": path, **keys}, WANTED, dataset)


def test_a_file_has_units_zones_and_interval_ends(tmp_path):
    lines = ["Issue time,Valid to,Price ($/MWh),Use (kWh)"]
    lines += [f"2023-12-31 23:00Z,2024-01-01 {t}Z,50,{k}" for k, t in enumerate(["00:30", "01:00"])]
    frame, notes = read(tmp_path, lines, 3600, series={"electric": {"column": "Use"}})
    path = Issued(frame).predict(flat(30), 0, 5)
    assert path["price"] == pytest.approx([-1, -1, 0.05, 0.05, -1])
    assert path["electric"].tolist() == [1, 1, 0, 2, 1]
    assert any("converted price from '$/MWh'" in note for note in notes)


def test_the_repeated_hour_is_read_in_each_issue_and_member(tmp_path):
    lines = ["issued,valid,member,price"] + [
        f"2024-10-26 {issue}:00,2024-10-27 0{hour}:00,{member},{k + member}"
        for issue in (12, 18)
        for k, hour in enumerate((1, 2, 2, 3))
        for member in (0, 2)
    ]
    start = "2024-10-27T00:00"
    frame, _ = read(tmp_path, lines, 7200, start, timezone="Europe/Oslo")
    assert prices(frame, 0, 6, flat(start=start)) == [-1, 1, 2, 3, 4, -1]


GOOD = ["issued,valid,price", *(f"2024-01-01 00:00,2024-01-01 0{h}:00,{h}" for h in (1, 2))]


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        (["a,valid,price", *GOOD[1:]], {}, "line 1.*Set forecast.table.issued"),
        (GOOD, {"valid": "vlid"}, "nearest is 'valid'. Set forecast.table.valid"),
        (GOOD, {"member": "run"}, "Set forecast.table.member"),
        (["issued,valid,cost", *GOOD[1:]], {}, "forecast.table.series.<name>.column"),
        ([*GOOD, GOOD[1] + "5"], {}, "line 4: an earlier row has another price"),
        ([*GOOD, GOOD[1] + "x"], {}, "line 4: '1x'"),
        (GOOD, {"offset": 0}, "Set forecast.table.timezone"),
        (GOOD, {"timezone": "UTC"}, "Set data.timezone"),
        (GOOD, {"shift": "-365d"}, "but the data runs from"),
        (GOOD, {"series": {"price": {"unit": "kW"}}}, "forecast.table.series.price.unit"),
        (GOOD, {"series": {"price": {"column": ["price", "valid"]}}}, "takes one column"),
        (GOOD, {"timezon": "UTC"}, "nearest is 'forecast.table.timezone'"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, lines, keys, message):
    with pytest.raises(dh.InputError, match=message):
        read(tmp_path, lines, **keys)


def test_a_file_may_state_its_zone_in_a_title_and_come_packed(tmp_path):
    (path := tmp_path / "issues.gz").write_bytes(
        gzip.compress("\n".join(["Time zone: UTC", *GOOD]).encode())
    )
    dataset = Dataset(flat(), "flat", [], 3600)
    frame, _ = load_forecasts({"path": path, "timezone": "Europe/Oslo"}, WANTED, dataset)
    assert prices(frame, 1, 4) == [-1, 1, 2, -1]


def test_a_file_without_a_header_is_advised_no_key_that_only_data_has(tmp_path):
    with pytest.raises(dh.InputError, match=r"no header\. Add a first line"):
        read(tmp_path, ["1,2", "3,4"])


def test_a_file_may_leave_out_the_leap_day(tmp_path):
    lines = ["issued,Month,Day,Hour,price"]
    lines += [f"2024-02-28 00:00,{day},{h},{h}" for day in ("2,28", "3,1") for h in range(24)]
    start = pd.Timestamp("2024-02-28")
    frame, _ = read(tmp_path, lines, start=start, valid=["Month", "Day", "Hour"], year=2024)
    assert prices(frame, 22, 29, flat(start=start)) == [-1, 23, *[-1] * 24, 0, 1, 2]


def test_repeats_can_be_merged(tmp_path):
    frame, _ = read(tmp_path, [*GOOD, GOOD[1] + "5"], repeats="mean")
    assert prices(frame, 0, 3) == [-1, 8, 2]

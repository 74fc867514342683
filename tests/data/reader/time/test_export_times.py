"""Each way in which exports give the time, in several spellings, and what only looks like one."""

import re

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import load

HOUR = pd.Timedelta(hours=1)


def values(count):
    return (7 * np.arange(count) % 11 + 1).tolist()


def instants(start, days=2, step="h", zone=None):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq=step, tz=zone, inclusive="left")


def text(header, cells):
    rows = (f"{cell},{value}" for cell, value in zip(cells, values(len(cells)), strict=True))
    return "\n".join([f"{header},electric (kW)", *rows])


@pytest.fixture
def read(tmp_path):
    def run(text, minutes=60, **keys):
        (path := tmp_path / "export.csv").write_text(text, encoding="utf-8")
        return load({"series": {"electric": {"path": path, **keys}}}, {"electric": "kW"}, minutes)

    return run


@pytest.fixture
def check(read):
    """That `text` holds `values` at `times`, with no gap."""

    def run(text, times, **keys):
        dataset = read(text, int((times[1] - times[0]).total_seconds() / 60), **keys)
        start = dataset.series.start - np.timedelta64(dataset.utc_offset or 0, "s")
        assert start == times[0].to_datetime64()
        assert dataset.series["electric"].tolist() == values(len(times))
        assert not any("gap" in note for note in dataset.notes)
        return " ".join(dataset.notes)

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "extra", "zone"),
    [
        ("UTCTIME", "", "UTC"),
        ("Time (UTC+05:30)", "", "Asia/Kolkata"),
        ("datetime_beginning_ept", "", "America/New_York"),
        ("Time [Europe/Oslo]", "", "Europe/Oslo"),
        ("Time (Pacific)", "", "America/Los_Angeles"),
        ("Time (EET/EEST)", "", "Europe/Athens"),
        ("Time (EST)", "", "Etc/GMT+5"),
        ("Timezone,America/Denver\ntime", "", "America/Denver"),
        ("# tz = -08:00\ntime", "", "Etc/GMT+8"),
        ("All times are in Central European Time\ntime", "", "Europe/Berlin"),
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)\ntime", "", "America/New_York"),
        ("Source,Latitude,Time Zone,Elevation\nModel,40,-7,1600\ntime", "", "Etc/GMT+7"),
        ("Time zone: Pacific Standard Time\ntime", "", "America/Los_Angeles"),
        ("All times are Eastern\ntime", "", "America/New_York"),
        ("time,TZ", ",Asia/Tokyo", "Asia/Tokyo"),
        ("time,UTC offset", ",+2", "Etc/GMT-2"),
        ("time", " ET", "America/New_York"),
        ("time", " (CEST)", "Europe/Berlin"),
        # None of these states the stamps' zone.
        ("Exported at this time: 2024-08-01 12:00 UTC\ntime", "", "America/Chicago"),
        ("Central plant, operating hours\nDate et heure", "", "America/Chicago"),
        ("Load zone: WEST\ntime,zone", ",WEST", "America/Chicago"),
        ("time,Billing period end", ",2024-07-31 23:59", "America/Chicago"),
        ("Operating hours of Building Central\ntime,Time Zone", ",Peak", "America/Chicago"),
        ("Time zone: local\ntime", "", "America/Chicago"),
    ],
)
def test_a_stated_zone_wins_over_the_key(check, header, extra, zone):
    times = instants("2024-07-15", 1, zone=zone)
    check(text(header, times.strftime("%F %R") + extra), times, timezone="America/Chicago")


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
def test_a_zone_holds_through_a_clock_change(check, day):
    times = instants(day, 3, zone="Europe/Berlin")
    check(text("time,Time Zone", times.strftime("%F %R,%Z")), times)
    check(text("time (CET)", times.strftime("%F %R")), times)
    winter = times.tz_convert("Etc/GMT-1").strftime("%F %R")
    assert "follow the clock" in check(text("time (CET)", winter), times)
    check(text("time (UTC+1)", times.strftime("%F %R")), times, timezone="Europe/Oslo")


@pytest.mark.parametrize("header", ["Time zone: Head office\ntime", "time (IST)"])
def test_an_unknown_zone_yields_to_the_keys_with_a_note(check, header):
    times = instants("2024-07-15", 1, zone="Asia/Dubai")
    file = text(header, times.strftime("%F %R"))
    assert "is not known, so stamps are read in Asia/Dubai" in check(
        file, times, timezone="Asia/Dubai"
    )
    check(file, times, timezone="UTC", stamp_timezone="Asia/Dubai")


@pytest.mark.parametrize(
    ("header", "later"),
    [("PERIODEND", 1), ("enddatetime", 1), ("IntervalEnding", 1), ("Zeit bis", 1), ("Valid to", 1),
     ("Stamps mark the end of each interval\ntime", 1), ("Prices by hour ending\ntime", 1),
     ("weekend time", 0), ("TRENDTIME", 0), ("Billing period ending 2024-07-31\ntime", 0),
     ("Period ending 31 July\ntime", 0), ("Time (converted to local)", 0)],
)  # fmt: skip
def test_ends_are_told_from_starts(check, header, later):
    times = instants("2024-07-15 05:00", 1)
    check(text(header, (times + later * HOUR).strftime("%F %R")), times)


def test_the_stamp_key_wins_with_a_note(check):
    times = instants("2024-07-15", 1)
    file = text("Interval End", times.strftime("%F %R"))
    assert "though the file gives ends" in check(file, times, stamp="start")


@pytest.mark.parametrize(
    ("header", "start", "end"),
    [
        ("From - To", "%d.%m.%Y %R", " - %d.%m.%Y %R"),
        ("Period", "%m/%d/%Y %I:%M %p", " to %m/%d/%Y %I:%M %p"),
        ("Interval", "%FT%RZ", "/%FT%RZ"),
        ("Start/End", "%F %R", "\u2013%R"),
        ("time", "%F %R", "-%R"),
        ("Date,Hours", "%F,%H", " - %H"),
        ("Date,Period", "%F,%T", "-%T"),
        ("Date,Von,Bis", "%F,%R", ",%R"),
    ],
)
def test_a_range_begins_at_its_start(check, header, start, end):
    times = instants("2024-07-15")
    check(text(header, times.strftime(start) + (times + HOUR).strftime(end)), times)


def test_a_days_end_is_not_its_time_of_day(check):
    times = instants("2024-07-15", 3, "D")
    check(text("Start,End", times.strftime("%F 00:00,%F 23:59")), times)


def test_stated_ends_give_uneven_intervals_their_lengths(read):
    spans = [
        ("00:00", "00:59", 2),
        ("01:00", "03:59", 6),
        ("04:00", "04:59", 2),
        ("05:00", "06:59", 4),
    ]
    file = "Date,Start,End,kWh\n" + "\n".join(f"2024-07-15,{a},{b},{e}" for a, b, e in spans)
    assert read(file).series["electric"].tolist() == [2] * 7


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "clock", "midnight"),
    [
        ("time", " %R", "00:00"),
        ("Date,Time", ",%I:%M %p", "00:00"),
        ("Date,Time", ",%H%M", "00:00"),
        ("time", " %R", "23:59"),
    ],
)
def test_a_midnight_under_the_old_date_ends_that_day(check, header, clock, midnight, order):
    times = instants("2024-07-15", step="30min")
    ends = (times + HOUR / 2).strftime(clock).str.replace("00:00", midnight)
    header, *rows = text(header, times.strftime("%F") + ends).splitlines()
    check("\n".join([header, *rows[::order]]), times)


@pytest.mark.parametrize(
    ("header", "pattern", "keys"),
    [
        ("YEAR,MO,DY,HR,Minute", "%Y,%m,%d,%H,%M", {}),
        ("Day,Month,Year,Time", "%d,%b,%y,%R", {}),
        ("a,b,c,d,e", "%Y,%m,%d,%H,%M", {"time": list("abcde")}),
        ("Date,Hour,Minute", "%F,%H,%M", {}),
        ("Date,Time,AM/PM", "%F,%I:%M,%p", {}),
        ("Month,Day,Time", "%m,%d,%R", {"year": 2023}),
        ("time", "%b %d %T", {"year": 2023}),
        ("time", "%d %b %R", {"year": 2023}),
        ("time", "%d.%m. %R", {"year": 2023}),
        ("Date,Time", "%m/%d,%R", {"year": 2023}),
        ("Label", "x", {"start": "2023-12-31", "step": "30min"}),
    ],
)
def test_a_time_in_parts_runs_over_new_year(read, check, header, pattern, keys):
    times = instants("2023-12-31", step="30min")
    check(file := text(header, times.strftime(pattern)), times, **keys)
    if keys:
        with pytest.raises(dh.InputError, match=rf"electric\.{next(iter(keys))}"):
            read(file)


@pytest.mark.parametrize("later", [0, 1])
def test_registers_that_each_run_through_the_day_keep_their_midnights(read, later):
    times = instants("2024-07-15")
    stamps = times.strftime("%F ") + (times + later * HOUR).strftime("%R")
    rows = [
        f"{stamps[n]},{name},{n}" for day in (0, 24) for name in "abc" for n in range(day, day + 24)
    ]
    series = read("\n".join(["time,register,kW", *rows]), filter=list("abc")).series
    assert (series.start, series["electric"].tolist()) == (times[0], [*range(0, 144, 3)])


def test_hours_may_be_decimal_and_stamps_end_a_second_early(check):
    times = instants("2024-07-15", step="30min")
    check(text("Date,Hour", [f"{t:%F},{t.hour + t.minute / 60:.2f}" for t in times]), times)
    check(text("time", (times + pd.Timedelta("29min 59s")).strftime("%F %T")), times)


def test_a_date_goes_with_its_own_time(check):
    times = instants("2024-07-15", 1, zone="America/Chicago")
    both = times.strftime("%F,%R") + times.tz_convert("UTC").strftime(",%R")
    check(text("Date,Time,Time (UTC)", both), times, timezone="America/Chicago")
    spans = times.strftime("%F,%R") + (times + HOUR).strftime(",%F,%R")
    check(text("Van datum,Van uur,Tot datum,Tot uur", spans), times, timezone="America/Chicago")


def test_a_date_written_once_holds_for_its_hours(check):
    times = instants("2024-07-15")
    check(text("Date,Time", [f"{t:%F,%R}" if t.hour == 0 else f",{t:%R}" for t in times]), times)


def test_one_column_may_have_decimal_commas(read):
    dataset = read("Site 4, main meter\nkW\n1,5\n2,25\n3\n4,5\n5,5", start="2024-07-15", step="1h")
    assert dataset.series["electric"].tolist() == [1.5, 2.25, 3, 4.5, 5.5]


def test_rows_without_times_keep_their_step_through_a_clock_change(read, check):
    times, keys = instants("2024-03-30", zone="Europe/Oslo"), {"start": "2024-03-30", "step": "1h"}
    check(text("hour", range(len(times))), times, timezone="Europe/Oslo", **keys)
    with pytest.raises(dh.InputError, match="line 5: a line without"):
        read("kW\n1\n2\n\n4\n", **keys)


@pytest.mark.parametrize("row", ["{}", "{},0", "{}e0", '"{}"', "  {},", "{};"])
def test_numbers_without_a_header_are_all_data(read, check, row):
    times, keys = instants("2024-07-15"), {"start": "2024-07-15", "step": "1h"}
    check(file := "\n".join(map(row.format, values(48))), times, column="#1", **keys)
    with pytest.raises(dh.InputError, match=r"no header and no times.*start and .*step"):
        read(file)


def test_one_column_without_a_header_is_not_two_series(tmp_path):
    (path := tmp_path / "load.dat").write_text("1\n2\n")
    with pytest.raises(dh.InputError, match="cannot be both price and electric"):
        load({"path": path, "start": "2024-07-15", "step": "1h"}, {"price": "", "electric": ""})


@pytest.mark.slow
@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u2009", "\u200b "])
@pytest.mark.parametrize("clock", ["%H_-_{:%H}", "%H_\u2013_{:%H}", "%R_-_{:%R}", "%I:%M_%p"])
def test_any_space_is_a_space(check, space, clock):
    times = instants("2024-07-15")
    cells = [t.strftime(f"%F,{clock.format(t + HOUR)}").replace("_", space) for t in times]
    check(text("Date,Hours", cells), times)


@pytest.mark.parametrize("cell", ["{}", "Godzina {}"])
def test_an_unknown_column_of_hours_is_not_offered_as_a_filter_alone(read, check, cell):
    times = instants("2024-07-15")
    file = text("Date,Godz", [f"{t:%F}," + cell.format(t.hour + 1) for t in times])
    with pytest.raises(dh.InputError, match=r"time of day, set .*time=\['#1','#2'\]"):
        read(file)
    if cell == "{}":
        check(file, times, time=["#1", "#2"])


@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize(
    ("day", "zone"),
    [("2024-03-09", "America/Chicago"), ("2024-11-02", "America/Chicago"), ("2024-03-30", "CET")],
)
def test_the_advice_at_a_clock_change_leads_to_the_right_data(read, check, day, zone, step):
    times = instants(day, 3, step, zone)
    ends = text("time", (times.tz_localize(None) + times.freq).strftime("%F %R"))
    with pytest.raises(dh.InputError, match=r"set data\.series\.electric\.stamp=end"):
        read(ends, timezone=zone)
    check(ends, times, timezone=zone, stamp="end")
    if "03" in day:
        winter = text(
            "time", times.tz_convert(times[0].strftime("%z")[:3] + ":00").strftime("%F %R")
        )
        with pytest.raises(dh.InputError, match="standard time") as error:
            read(winter, timezone=zone)
        advised = re.search(r"stamp_timezone=(\S+),", str(error.value))[1]
        check(winter, times, timezone=zone, stamp_timezone=advised)


@pytest.mark.parametrize(
    ("header", "pattern", "later"),
    [("time", "{}-%m-%d %R", 0), ("time(UTC)", "{}%m%d:%H%M", 0), ("End time", "%d.%m.{} %R", 1),
     ("Year,Month,Day,Hour", "{},%m,%d,%H", 0)],
)  # fmt: skip
def test_a_typical_year_is_laid_over_the_year_of_the_key(read, check, header, pattern, later):
    times, years = instants("2021-01-30", 33), {1: 2011, 2: 2008, 3: 2016}
    cells = [(t + later * HOUR).strftime(pattern.format(years[t.month])) for t in times]
    check(file := text(header, cells), times, year=2021)
    with pytest.raises(dh.InputError, match=r"line 50: .*typical year.*electric\.year"):
        read(file)
    with pytest.raises(dh.InputError, match="no 29 February"):
        read(file, year=2024)


def test_real_years_stay_whatever_the_key_says(read, check):
    times = instants("2023-12-31")
    check(text("time", times.strftime("%F %R")), times, year=2021)
    changes = ["2022-01-01 00:00", "2022-01-01 06:00", "2023-01-01 00:00", "2024-01-02 00:00"]
    assert len(read(text("time", changes), resample="changes").series) == 24 * 731


def numbers_in_day(times):
    return pd.Series(1, times).groupby(times.date).cumsum().astype(str).to_numpy()


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(
    ("name", "step"), [("Settlement Period", "30min"), ("Interval", "15min"), ("Hora", "h")]
)
def test_numbered_intervals_count_on_through_a_clock_change(read, check, day, name, step):
    times = instants(day, 3, step, "Europe/London")
    file = text(f"Date,{name}", times.strftime("%F,") + numbers_in_day(times))
    check(file, times, timezone="Europe/London")
    if day == "2024-10-26":
        with pytest.raises(dh.InputError, match=r"past the end of its day.*timezone"):
            read(file)


@pytest.mark.parametrize("day", ["2024-03-09", "2024-11-02"])
@pytest.mark.parametrize("first_hour", [0, 1])
def test_hours_with_intervals_keep_to_the_clock(check, day, first_hour):
    times = instants(day, 3, "15min", "America/Chicago")
    cells = [
        f"{t:%F},{t.hour + first_hour},{t.minute // 15 + 1},{'NY'[t.fold]}"
        for t in times.to_pydatetime()
    ]
    check(text("Date,Hour,Interval,DSTFlag", cells), times, timezone="America/Chicago")


def test_part_of_a_day_does_not_show_the_length_of_its_periods(read, check):
    times = instants("2024-07-15", step="30min")[:10]
    file = text("Date,Period", times.strftime("%F,") + numbers_in_day(times))
    with pytest.raises(dh.InputError, match=r"counts to 10.*electric\.step"):
        read(file)
    check(file, times, step="30min")


def days_in_rows(labels, times):
    days = pd.Series(values(len(times)), times).groupby(times.strftime("%F"))
    rows = [[day, *row, *[""] * (len(labels) - len(row)), row.sum()] for day, row in days]
    return "\n".join(",".join(map(str, row)) for row in [["Date", *labels, "Total"], *rows])


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels",
    [
        [f"HE {hour}" for hour in range(1, 25)],
        [f"H{hour:02}" for hour in range(24)],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
        [f"{hour % 12 or 12} {'AP'[hour // 12]}M" for hour in range(24)],
        [f"{half // 2 % 24}:{half % 2 * 30:02}" for half in range(1, 49)],
        [f"kW {half // 2:02}{half % 2 * 30:02}" for half in range(48)],
        [f"Interval {number}" for number in range(1, 97)],
    ],
    ids=lambda labels: labels[0],
)
def test_a_day_a_row_is_one_series(check, labels):
    times = instants("2024-07-15", step=24 * HOUR / len(labels))
    check(days_in_rows(labels, times), times)


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
def test_a_day_a_row_may_be_short_or_long(check, day):
    times = instants(day, 3, zone="Europe/Rome")
    check(days_in_rows([f"Hour {n}" for n in range(1, 26)], times), times, timezone="Europe/Rome")


def test_days_without_dates_take_the_title_or_the_key(read, check):
    times = instants("2024-07-15")
    rows = [
        row.split(",", 1)[1]
        for row in days_in_rows([f"HE{n}" for n in range(1, 25)], times).splitlines()
    ]
    check("\n".join(["07/15/2024", *rows[:2]]), times[:24])
    check("\n".join(rows), times, start="2024-07-15")
    with pytest.raises(dh.InputError, match=r"no dates.*electric\.start"):
        read("\n".join(rows))


def test_a_day_a_column_is_one_series(check):
    times = instants("2024-07-15")
    days = pd.DataFrame(np.reshape(values(48), (2, 24)).T, times[:24].strftime("%R"))
    check(days.to_csv(header=["15.07.2024", "16.07.2024"]), times)


@pytest.mark.slow
def test_24_columns_of_different_things_are_no_day(read, check):
    times = instants("2024-07-15")
    meters, bare = (days_in_rows([f"{n}{i}" for i in range(1, 25)], times) for n in ("Meter ", ""))
    daily = values(48)[2::24]
    assert read(meters, 1440, column="Meter 3").series["electric"].tolist() == daily
    for names in ([f"{2000 + 5 * n}" for n in range(24)], [f"Panel 1-{n}" for n in range(24)]):
        others = read(days_in_rows(names, times), 1440, column=names[2])
        assert others.series["electric"].tolist() == daily
    with pytest.raises(dh.InputError, match=r"or different series.*layout"):
        read(bare)
    assert (
        read(bare, 1440, column="3", layout="interval_a_row").series["electric"].tolist() == daily
    )
    check(bare, times, layout="day_a_row")


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize(
    "minutes", [[60] * 4 + [15] * 40, [5] * 48 + [30] * 4, [15] * 20 + [60] * 7 + [15] * 20]
)
def test_a_change_of_step_is_no_gap(read, minutes, stamp):
    edges = pd.Timestamp("2024-07-15") + pd.to_timedelta(np.cumsum([0, *minutes]), "min")
    energy = pd.Series(minutes, edges[:-1] if stamp == "start" else edges[1:], name="kWh")
    dataset = read(energy.to_csv(index_label=stamp))
    assert dataset.series["electric"] == pytest.approx([60] * (sum(minutes) // 60))
    assert "step changes" in " ".join(dataset.notes) and "gap" not in " ".join(dataset.notes)

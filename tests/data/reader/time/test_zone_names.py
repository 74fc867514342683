"""The zone that a file states, beside the one that `data.timezone` names."""

import numpy as np
import pandas as pd
import pytest
from tzlocal.windows_tz import win_tz

from dhmpc_core.data import load


@pytest.fixture
def read_in(tmp_path):
    """Whether six hours from midnight, in January and in July, are read as `zone` has them."""

    def run(zone, key, title="", header="time", stamp="", column=()):
        for day in ("2024-01-15", "2024-07-15"):
            rows = [title, f"{header},electric" + ",TZ" * bool(column)]
            rows += [f"{day} 0{h}:00{stamp},{h}" + "".join(column[h : h + 1]) for h in range(6)]
            (path := tmp_path / "meter.csv").write_text("\n".join(rows), encoding="utf-8")
            dataset = load({"path": path, "timezone": key}, {"electric": "kW"}, 1)
            start = dataset.series.start - np.timedelta64(dataset.utc_offset, "s")
            assert start == pd.Timestamp(day, tz=zone).to_datetime64()

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(name for name in win_tz if "UTC" not in name)[::5])
def test_a_windows_name_means_its_zone(read_in, name):
    read_in(win_tz[name], "UTC", f"Time zone: {name}")


def test_a_windows_name_in_a_header_or_a_sentence_follows_summer_time(read_in):
    read_in("Europe/London", "UTC", header="Time (GMT Standard Time)")
    read_in("Europe/Paris", None, "All times are in Romance Standard Time")
    read_in("Etc/GMT+5", "UTC", "All times are in Eastern Standard Time")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stated", "key"),
    [
        ("Romance Standard Time", "Europe/Madrid"),
        ("GMT Daylight Time", "Europe/Dublin"),
        ("E. South America Standard Time", "America/Sao_Paulo"),
        ("SA Pacific Standard Time", "America/Lima"),
        ("Cen. Australia Standard Time", "Australia/Adelaide"),
        ("Mountain Standard Time", "America/Phoenix"),
        ("Eastern Standard Time", "Australia/Sydney"),
        ("Australia Eastern Time", "Australia/Melbourne"),
        ("Brazil Eastern Time", "America/Sao_Paulo"),
        ("Mitteleuropäische Zeit", "Europe/Berlin"),
        ("(UTC+01:00) Amsterdam, Berlin, Bern", "Europe/Berlin"),
        ("(GMT+01:00) Bruxelles, Copenhague", "Europe/Paris"),
        ("UTC+01:00 Amsterdam", "Europe/Oslo"),
        ("(UTC) Dublin, Edinburgh, Lisbon, London", "Europe/London"),
        ("(UTC+00:00) Dublín, Edimburgo", "Europe/Lisbon"),
        ("(UTC+10:00) Canberra, Melbourne, Sydney", "Australia/Sydney"),
        ("(UTC-05:00) Eastern Time (US & Canada)", "America/Toronto"),
        ("EST", "America/New_York"),
        ("BST", "Asia/Dhaka"),
        ("AST", "Asia/Riyadh"),
        ("WIB", "Asia/Jakarta"),
    ],
)
def test_a_zone_that_agrees_with_the_key_or_is_unknown_yields_to_it(read_in, stated, key):
    read_in(key, key, f"Time zone: {stated}")
    read_in(key, key, header=f'"Time ({stated})"' if stated[0] != "(" else f'"Time {stated}"')
    read_in(key, key, column=[f',"{stated}"'] * 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stated", "key", "zone"),
    [
        ("UTC", "Europe/London", "UTC"),
        ("GMT", "Europe/London", "UTC"),
        ("(UTC) Coordinated Universal Time", "Europe/London", "UTC"),
        ("UTC+10", "Australia/Sydney", "Etc/GMT-10"),
        ("Mountain Prevailing Time", "America/Phoenix", "America/Denver"),
        ("W. Europe Standard Time", "UTC+01:00", "Europe/Berlin"),
        ("GMT Standard Time", "UTC", "Europe/London"),
        ("(UTC+01:00) Amsterdam, Berlin", "UTC", "Europe/Berlin"),
        ("(UTC+00:00) Dublin, London", "America/Chicago", "Europe/London"),
        ("AUS Eastern Standard Time", None, "Australia/Sydney"),
    ],
)
def test_any_other_zone_holds(read_in, stated, key, zone):
    read_in(zone, key, f"Time zone: {stated}")


@pytest.mark.parametrize("tariffs", ["NT HT", "MT HT", "PT MT", "0 1", "Peak Off"])
def test_a_tariffs_zones_are_no_time_zones(read_in, tariffs):
    read_in("Europe/Berlin", "Europe/Berlin", column=[f",{zone}" for zone in tariffs.split()] * 3)


def test_an_unknown_zone_in_each_stamp_yields_too(read_in):
    read_in("America/Sao_Paulo", "America/Sao_Paulo", stamp=" BRT")

"""What Windows lacks, taken away here: a console for every character, and zone data for Arrow."""

import io
import sys
import zoneinfo
from importlib import resources
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dhmpc_core import cli


@pytest.fixture
def inspect(sandbox, monkeypatch):
    def run(name):
        console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        monkeypatch.setattr(sys, "stdout", console)
        sys.argv = ["dhmpc", "inspect", name]
        return cli.main(), console.buffer.getvalue().decode("cp1252")

    return run


def test_a_header_that_the_console_cannot_show_is_escaped(inspect):
    rows = "".join(f"2024-01-01 0{hour}:00,{hour}\n" for hour in range(5))
    Path("a.csv").write_text(f"time,ΔT °C\n{rows}", encoding="utf-8")
    status, shown = inspect("a.csv")
    assert status == 0
    assert "\\u0394T °C" in shown


def save_in_zone(zone):
    hours = [1_710_050_400 + 3600 * hour for hour in range(5)]  # Chicago's clocks change in these
    stamps = pa.array(hours, pa.timestamp("s", zone))
    pq.write_table(pa.table({"time": stamps, "load": range(5)}), "a.parquet")


@pytest.mark.skipif(find_spec("pytz") is not None, reason="Arrow then takes the zones of pytz")
def test_a_parquet_zone_needs_only_pythons_zone_data(inspect):
    Path("Only").mkdir()
    chicago = resources.files("tzdata") / "zoneinfo/America/Chicago"
    Path("Only/Here").write_bytes(chicago.read_bytes())
    save_in_zone("Only/Here")
    zoneinfo.reset_tzpath([Path.cwd(), *zoneinfo.TZPATH])
    try:
        status, shown = inspect("a.parquet")
    finally:
        zoneinfo.reset_tzpath()
    assert status == 0
    assert "2024-03-10 06:00 to 2024-03-10 11:00 UTC, every 60 min" in shown


def test_an_unknown_parquet_zone_is_named(inspect, capsys):
    save_in_zone("No/Where")
    assert inspect("a.parquet")[0] == 1
    assert "No/Where" in capsys.readouterr().err

"""JSON, Green Button, EPW, spaces and workbooks, and the formats that are not read."""

import gzip
import io
import json
import pickle
import sqlite3
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import load

TIMES = pd.date_range("2024-05-15", periods=4, freq="h")
SECONDS = [1715731200 + 3600 * hour for hour in range(4)]
VALUES = [1.5, 4, 2.125, 3]
FRAME = pd.DataFrame({"time": TIMES, "electric": VALUES})
RECORDS = [{"time": str(t), "electric": v} for t, v in zip(TIMES, VALUES, strict=True)]


@pytest.fixture
def read(tmp_path):
    """The values by their starts, which are in UTC if the file has a zone."""

    def run(content, name="electric", unit="kW", minutes=60, file="export", **keys):
        (path := tmp_path / file).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        dataset = load({"series": {name: {"path": path, **keys}}}, {name: unit}, minutes)
        times = dataset.series.times - np.timedelta64(dataset.utc_offset or 0, "s")
        return dict(zip(pd.DatetimeIndex(times), dataset.series[name], strict=True))

    return run


EXPECTED = pytest.approx(dict(zip(TIMES, VALUES, strict=True)))


def scaled(key, value):
    return [{"time": record["time"], key: value(record["electric"])} for record in RECORDS]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS[::-1], indent=2).encode("utf-16"),
        "\n".join(map(json.dumps, RECORDS)),
        FRAME.to_json(orient="records", date_format="iso"),
        json.dumps(
            [{"timestamp": 1000 * s, "kW": v} for s, v in zip(SECONDS, VALUES, strict=True)]
        ),
        json.dumps({"count": 4, "meta": {"unit": "W"}, "data": scaled("v", lambda v: 1000 * v)}),
        json.dumps(scaled("electric", lambda v: {"value": v / 1000, "unit": "MW"})),
        json.dumps({"units": {"electric": "MW"}, "data": scaled("electric", lambda v: v / 1000)}),
        json.dumps(scaled("electric", str)),
        json.dumps({"today": RECORDS[:2], "tomorrow": RECORDS[2:], "links": [{"self": "x"}]}),
        json.dumps([{**record, "tags": [{"a": 1}], "note": None} for record in RECORDS]),
        json.dumps({"meters": [{"id": "a", "unit": "MW", "rows": scaled("v", lambda v: v / 1e3)}]}),
        gzip.compress(json.dumps(RECORDS).encode()),
        '{"logger": 4}\n' + FRAME.to_csv(index=False),
        "[Meter 1]\n" + FRAME.to_csv(index=False),
    ],
    ids=lambda text: "",
)
def test_json_records(read, text):
    assert read(text) == EXPECTED


def test_json_of_several_series_is_filtered_and_broken_json_refused(read):
    text = json.dumps({"north": scaled("electric", lambda v: 9), "south": RECORDS}, indent=1)
    assert read(text, filter="south") == EXPECTED
    for content, message in [
        (text, "filter to one of 'north', 'south'"),
        (text[:-30], r"line \d+: this JSON is broken"),
        ("[" * 100_000, "nested too deeply"),
    ]:
        with pytest.raises(dh.InputError, match=message):
            read(content)


def channel(number, values, flow=1, power=0, uom=72):
    """The entries of one meter reading, with the namespace prefix that many utilities write."""
    readings = "".join(
        f"<espi:IntervalReading><espi:cost>9</espi:cost><espi:timePeriod><espi:duration>3600"
        f"</espi:duration><espi:start>{start}</espi:start></espi:timePeriod>"
        f"<espi:value>{value:.0f}</espi:value></espi:IntervalReading>\n"
        for start, value in zip(SECONDS, values, strict=True)
    )
    kind = f"<espi:flowDirection>{flow}</espi:flowDirection><espi:uom>{uom}</espi:uom>"
    kind += f"<espi:powerOfTenMultiplier>{power}</espi:powerOfTenMultiplier>"
    blocks = f"MeterReading/{number}/IntervalBlock"
    return [
        f'<entry><link rel="self" href="ReadingType/{number}"/>'
        f"<content><espi:ReadingType>{kind}</espi:ReadingType></content></entry>",
        f'<entry><link rel="related" href="{blocks}"/><link rel="related" '
        f'href="ReadingType/{number}"/><content><espi:MeterReading/></content></entry>',
        f'<entry><link rel="self" href="{blocks}/1"/>'
        f"<content><espi:IntervalBlock>{readings}</espi:IntervalBlock></content></entry>",
    ]


def feed(entries, prolog='<?xml version="1.0" encoding="UTF-8"?>'):
    return f'{prolog}\n<feed xmlns="urn:atom" xmlns:espi="urn:espi">{"".join(entries)}</feed>'


WH = 1000 * np.array(VALUES)


def test_green_button_has_scales_units_and_channels(read):
    assert read(feed(channel(1, 1000 * WH, power=-3), "")) == EXPECTED
    assert read(feed(channel(1, WH, uom=38)).encode("utf-8-sig")) == EXPECTED
    both = feed(sorted(channel(1, 7 * WH, flow=19, power=2) + channel(2, WH)))
    assert read(both, filter="import") == read(both, filter="C2") == EXPECTED
    assert read(feed(channel(1, WH, flow=19)), "solar") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (feed(channel(1, WH, flow=19)), r"'C1' \(export\).*filter"),
        (feed(channel(1, WH, uom=169)), r"'C1' \(gas\)"),
        (feed(channel(1, WH, uom=119)), "'uom 119' cannot be converted"),
        (feed(channel(1, WH)[::2] + channel(2, WH)[::2]), "no link says"),
        (feed(channel(1, WH)[2:]), "no link says"),
        (feed(channel(1, WH)).replace(">4000<", ">off<"), "line 3: this reading needs"),
        (feed(channel(1, WH))[:-9], "XML is broken"),
        (feed(channel(1, WH), '<!DOCTYPE feed [<!ENTITY a "4000">]>').replace(">4000<", ">&a;<"),
         "entities are never expanded"),
    ],
    ids=lambda value: value[:20],
)  # fmt: skip
def test_green_button_that_is_no_load_is_refused(read, text, message):
    with pytest.raises(dh.InputError, match=message):
        read(text)


def epw(records, zone=5.5, per_hour=1):
    lines = [f"LOCATION,Zürich,-,-,made up,0,40,10,{zone},500", 'COMMENTS 1,"a, b"']
    lines += [f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31"]
    return "\r\n".join(lines + [f"{record},?,{celsius}" + ",0" * 28 for record, celsius in records])


def test_epw_has_a_zone_codes_parts_of_hours_and_typical_years(read):
    hours = [
        ("1999,1,31,23,60", 1),
        ("1999,1,31,24,60", 99.9),
        ("1987,2,1,1,60", 3),
        ("1987,2,1,2,60", 4),
    ]
    times = pd.date_range("2021-01-31 16:30", periods=4, freq="h")
    text = epw(hours).encode("cp1252")
    assert read(text, "outside", "degC", year=2021) == dict(zip(times, [1, 2, 3, 4], strict=True))
    with pytest.raises(dh.InputError, match=r"typical year.*outside\.year"):
        read(text, "outside", "degC")
    halves = epw([("2018,7,1,1,30", 10), ("2018,7,1,1,60", 20)], -6, 2)
    found = read(halves, "outside", "degF", 30, timezone="America/Chicago")
    assert found == pytest.approx(
        {pd.Timestamp("2018-07-01 06:00"): 50, pd.Timestamp("2018-07-01 06:30"): 68}
    )
    with pytest.raises(dh.InputError, match="line 5: this EPW line is incomplete"):
        read(halves[:-30], "outside", "degC")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"time" "electric"', '"{n}" "{t}" {v}'),
        ('"time" "electric"', '"{n}" {t} {v}'),
        ('"date" "time" "electric"', '"{n}" {t} {v}'),
        ("time electric", "{t} {v}"),
        ("Site 4, main meter\n# time electric (kW) status", "{t:%m/%d/%Y %I:%M %p} {v} ok"),
        ("Date        Time    Load [kW]\n----------  -----   ---------", "{t:%F}  {t:%R} {v:11}"),
        ("year month day hour electric", "{t:%Y %m %d %H} {v}"),
        ("time electric", "{t:%FT%R} {comma}"),
    ],
)
def test_spaces_separate_cells(read, header, row):
    rows = [
        row.format(n=n, t=t, v=v, comma=str(v).replace(".", ","))
        for n, (t, v) in enumerate(zip(TIMES, VALUES, strict=True), 1)
    ]
    assert read("\n".join([header, *rows])) == EXPECTED


def test_a_blank_between_spaces_is_refused(read):
    rows = [f"{t} 1 2" for t in TIMES]
    with pytest.raises(dh.InputError, match="line 6: this row has 3 cells and the others 4"):
        read("\n".join(["time electric other", *rows, "2024-05-15 04:00    2"]))


@pytest.mark.slow
@pytest.mark.parametrize("separator", [";", "\t", ", "])
def test_epw_and_nem12_may_be_saved_again_by_a_spreadsheet(read, separator):
    weather = epw([("2018,7,1,1,0", 10), ("2018,7,1,2,0", 20)])
    meter = (Path(__file__).parents[1] / "awkward/nem12.csv").read_text()
    assert read(weather.replace(",", separator), "outside", "") == read(weather, "outside", "")
    assert read(meter.replace(",", separator)) == read(meter)


def workbook(**strays):
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for row in [list(FRAME), *FRAME.itertuples(index=False)]:
        book.active.append(row)
    for sheet, cell in strays.items():
        (book[sheet] if sheet in book else book.create_sheet(sheet))[cell] = "x"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def open_document_with_a_stray_cell():
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = f"<table:table-row>{cell}</table:table-row>"
    rows += '<table:table-row table:number-rows-repeated="1048574"><table:table-cell/>'
    rows += "</table:table-row><table:table-row>"
    rows += '<table:table-cell table:number-columns-repeated="16383"/>'
    table = f'<table:table table:name="Data">{rows}{cell}</table:table-row></table:table>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": table})


@pytest.mark.slow
def test_a_stray_cell_is_ignored_or_named_and_never_ends_the_process(read):
    assert read(workbook(Data="XFD100")) == read(workbook(Data="C1048576")) == EXPECTED
    assert read(workbook(Notes="XFD1048576"), sheet="data") == EXPECTED
    for content, message in [
        (workbook(Data="XFD1048576"), "the sheet 'Data' spans too many cells"),
        (workbook(Data="XFD10000"), "the sheet 'Data' spans too many cells"),
        (workbook(Notes="XFD1048576"), r"'Notes' spans too many.*electric\.sheet"),
        (open_document_with_a_stray_cell(), "spans too many cells"),
    ]:
        with pytest.raises(dh.InputError, match=message):
            read(content)


def database():
    (connection := sqlite3.connect(":memory:")).execute("create table a (b)")
    content = connection.serialize()
    connection.close()
    return content


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (database(), "SQLite"),
        (pickle.dumps(FRAME), "Pickle"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "text document"),
        (bytes(range(256)) * 2 + bytes(9), "binary format"),
        (FRAME.to_html(), "HTML"),
        ("<Publication><Point><price>4</price></Point></Publication>", "XML"),
        (json.dumps({"time": SECONDS, "electric": VALUES}), "JSON that holds no list of records"),
        (json.dumps([[s, 1] for s in SECONDS]), "JSON that holds no list of records"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_any_other_format_is_named(read, content, name):
    with pytest.raises(dh.InputError, match=rf"{name}.* is not supported"):
        read(content)

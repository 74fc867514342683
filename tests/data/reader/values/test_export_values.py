"""Running totals, sums, several tables in a file, and archives."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import archives, load

USE = np.random.default_rng(0).integers(1, 6, 72).astype(float)  # kWh in each hour of three days
TOTAL = np.append(0, USE.cumsum())
TODAY = USE.reshape(3, 24).cumsum(axis=1).ravel()


def hourly(columns, time="time", start="2024-07-15"):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.date_range(start, periods=len(table), freq="h", name=time)).to_csv()


@pytest.fixture
def read(tmp_path):
    def run(content, inside="", **keys):
        path = tmp_path / "export"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        own = {"path": path / inside, **keys}
        dataset = load({"series": {"electric": own}}, {"electric": "kW"}, 60)
        assert list(tmp_path.iterdir()) == [path]
        return dataset.series.to_frame()["electric"]

    return run


def assert_is(series, values, start="2024-07-15"):
    assert series.index[0] == pd.Timestamp(start)
    assert series.tolist() == pytest.approx(list(values))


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


def test_pages_of_one_table_are_joined_and_other_tables_kept_apart(read):
    pages = [
        f"Data for {day}\n{hourly({name: use}, time, day)}Total,{use.sum()}\n\n"
        for day, part in zip(
            ["2024-07-15", "2024-07-16", "2024-07-17"], USE.reshape(3, 24), strict=True
        )
        for time, name, use in [("Delivered", "kWh", part), ("Received", "Sent (kWh)", part / 2)]
    ]
    assert_is(read("".join(pages[::2])), USE)
    assert_is(read("".join(pages), block=2), USE / 2)
    wider = pages[0] + hourly({"zone": "A", "kW": USE, "flag": "ok"})
    assert_is(read(wider, block=2), USE)
    for keys in ({}, {"block": 3}):
        with pytest.raises(dh.InputError, match=r"second table.*block to 1 .*or 2 "):
            read(wider, **keys)


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("meters/a.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "tar": tarred,
    "zip": lambda data: zipped({"a.csv": data, "README.txt": "Hello", "__MACOSX/._a.csv": "?"}),
    "zip in zip": lambda data: zipped({"july.zip": zipped({"A.CSV": data})}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_an_archive_is_read_within_the_limit_as_unpacked(read, packing, monkeypatch):
    packed = PACKINGS[packing](hourly({"kW": USE}).encode())
    assert_is(read(packed), USE)
    with pytest.raises(dh.InputError, match=r"cannot be unpacked|not a readable"):
        read(packed[:-40])
    monkeypatch.setattr(archives, "MAX_BYTES", len(packed))
    with pytest.raises(dh.InputError, match="as unpacked, and the limit"):
        read(packed)


def test_the_path_chooses_among_the_files_of_an_archive(read):
    packed = zipped({"a.csv": hourly({"kW": USE}), "2024/b.csv": hourly({"kW": 2 * USE})})
    assert_is(read(packed, "2024/b.csv"), 2 * USE)
    for inside in ("", "c.csv"):
        with pytest.raises(dh.InputError, match=r"holds 'a\.csv', '2024/b\.csv'.*path"):
            read(packed, inside)


def test_unused_columns_of_any_type_do_no_harm(read):
    times = pd.date_range("2024-07-15", periods=72, freq="h")
    others = {"raw": b"\xff\x00", "age": times - times[0], "tags": [[1]] * 72, "none": None}
    table = pd.DataFrame({"time": times, "electric": USE, **others, "updated_at": times.shift(9)})
    assert_is(read(table.to_parquet()), USE)


def test_nem12_has_channels_and_missing_readings(read):
    def channel(name, unit, value):
        day = ",".join([str(value)] * 4 + ["0"] * 4 + [str(value)] * 88)
        head = f"200,0000000000,E1B1,1,{name},N1,M1,{unit},15,"
        return f"{head}\n300,20240715,{day},V,,,,\n400,5,8,N,,\n"

    file = f"100,NEM12,202407170900,A,B\n{channel('E1', 'WH', 500)}{channel('B1', 'KWH', 1)}900"
    assert_is(read(file, filter="E1"), [2] * 24)
    with pytest.raises(dh.InputError, match="line 3: this NEM12 record"):
        read(file.replace(",15,", ",30,"))

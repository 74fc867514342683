"""Archives, Parquet's types, and NEM12."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pandas as pd
import pytest
from hourly_files import USE, assert_is, hourly

import dhmpc_core as dh
from dhmpc_core.data.reader.parsing import archives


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

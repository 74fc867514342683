"""Numbers that stand for no reading."""

import pytest

import dhmpc_core as dh
from dhmpc_core.data import load, load_forecasts


@pytest.fixture
def read(tmp_path):
    def run(cells, unit="degC", **keys):
        rows = [f"2024-07-15 {hour:02}:00,{cell}" for hour, cell in enumerate(cells)]
        (path := tmp_path / "log.csv").write_text("\n".join([f"time,x ({unit})", *rows]))
        return load({"path": path, **keys}, {"x": unit}, 60)

    return run


@pytest.mark.parametrize(
    "code", ["-9999", "-9999.0", "-999", "-999.9", "-99.9", "-6999", "9999", "999.9", "9.97e36"]
)
def test_a_code_is_a_gap(read, code):
    dataset = read([20, code, 22, 23])
    assert dataset.series["x"].tolist() == [20, 21, 22, 23]
    assert "code for no reading in 1 rows, from line 3" in dataset.notes[0]


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        ([9000, 9999, 12000], "kW"),
        ([-12000, -9999, 500], "kW"),
        ([-700, -999, 3000], "W"),
        ([0, 999, 0], "kW"),
        ([999, 999, 999], "kW"),
        ([300, -99, 200], "kW"),
        ([30, 999.99, 9999, -99.9], "$/MWh"),
    ],
)
def test_what_may_be_measured_is_kept(read, cells, unit):
    assert read(cells, unit).series["x"].tolist() == cells


def test_the_key_names_the_codes(read):
    assert read([20, 0, 22, -999], missing=0).series["x"].tolist() == [20, 21, 22, -999]
    assert read([20, -999, 22], "$/MWh", missing=[]).series["x"].tolist() == [20, -999, 22]
    with pytest.raises(dh.InputError, match="no value for the 7 h"):
        read([20, 20, 20, *[-9999] * 7, 20, 20])


def test_a_code_in_a_forecast_is_left_to_the_fallback(read, tmp_path):
    rows = [f"2024-07-15 00:00,2024-07-15 0{h}:00,{x}" for h, x in enumerate([5, -9999, 7, 8])]
    (path := tmp_path / "issues.csv").write_text("\n".join(["issued,valid,x", *rows]))
    table, _ = load_forecasts({"path": path}, {"x": "degC"}, read([1] * 4))
    assert table["x"].tolist() == [5, 7, 8]

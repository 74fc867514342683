"""Several tables in one file."""

import pytest
from hourly_files import USE, assert_is, hourly

import dhmpc_core as dh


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

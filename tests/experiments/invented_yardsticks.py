"""Invented files in the form of the benchmarks', with periods of a few days."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
from dhmpc_core.experiments.studies.yardsticks.rules import YARDSTICKS, Period

from dhmpc_core.data.builtin import citylearn, yardsticks

PERIODS = {
    "trondheim": {
        "design": Period("2021-01-28", 1),
        "design_set": Period("2021-01-27", 1),
        "test": Period("2021-01-29", 3),
    },
    "solar_home": {"design": Period("2021-01-29", 1), "test": Period("2021-01-30", 1, 2)},
}


def invent(folder, patch, periods=PERIODS, changed=None):
    """Write the files and have them found. `changed` says from when a column differs."""
    random, tables = np.random.default_rng(0), {}
    hours, halves = (pd.date_range("2021-01-20", "2021-02-05", freq=f) for f in ("h", "30min"))
    for file, column, values in (
        ("loads", "Load (kW)", random.uniform(1, 7, len(hours))),
        ("da_prices", "DA Price (NOK/kWh)", random.uniform(0.1, 2, len(hours))),
        ("tou_prices", "TOU Price (NOK/kWh)", np.where(hours.hour < 6, 0.2, 0.3)),
    ):
        tables[f"trondheim/{file}.csv"] = pd.DataFrame({column: values}, hours)
    sun = np.sin((halves.hour.to_numpy() - 6) * np.pi / 12).clip(0)
    home = {"GC": random.uniform(0.3, 2, len(sun)), "GG": sun * random.uniform(0, 1, len(sun))}
    tables["solar_home/data_2011-2012.csv"] = pd.DataFrame(home, halves)
    for name, table in tables.items():
        for column in table.columns.intersection(list(changed or ())):
            table.loc[changed[column] :, column] *= 0.3
        (path := folder / name).parent.mkdir(exist_ok=True)
        table.to_csv(path)
        patch.setitem(yardsticks.SHA256, path.name, hashlib.sha256(path.read_bytes()).hexdigest())
    patch.setenv("DHMPC_DATA", str(folder))
    for name, own in periods.items():
        patch.setitem(YARDSTICKS, name, replace(YARDSTICKS[name], periods=own))
    return tables


def invent_citylearn(folder, patch, rows=30, changed_from=None):
    """Likewise. All but the price, which is known, differs from the row `changed_from` on."""
    random, hour = np.random.default_rng(0), (np.arange(rows) + 23) % 24
    sun = 700 * np.sin((hour - 6) * np.pi / 12).clip(0)
    tables = {
        "phase_1/pricing.csv": {"Electricity Pricing [$]": np.where(hour // 5 == 3, 0.5, 0.2)},
        "phase_1/carbon_intensity.csv": {"kg_CO2/kWh": random.uniform(0.1, 0.2, rows)},
    }
    for phase, homes in citylearn.PHASES.items():
        for home in homes:
            tables[f"phase_{phase}/Building_{home}.csv"] = {
                "Equipment Electric Power [kWh]": random.uniform(0.3, 2.5, rows),
                "Solar Generation [W/kW]": sun * random.uniform(0.5, 1, rows),
            }
    for name, columns in tables.items():
        table = pd.DataFrame(columns)
        if changed_from is not None and "pricing" not in name:
            table.loc[changed_from:] = 3 * table.loc[changed_from:] + 0.1
        (path := folder / "citylearn" / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, index=False)
        patch.setitem(citylearn.SHA256, path.name, hashlib.sha256(path.read_bytes()).hexdigest())
    patch.setenv("DHMPC_DATA", str(folder))
    return tables

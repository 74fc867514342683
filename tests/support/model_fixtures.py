import numpy as np

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery

RATES = (5.95, 5.95, 7.40, 7.40, 7.40, 7.40, 7.40, 7.39, 7.39, 6.59, 6.59, 6.59)
PLANTS = {
    "hvac": HVAC(),
    "hvac_demand_charge": HVAC(demand_rates=RATES),
    "battery": Battery(),
    "leaky_battery": Battery(self_discharge=0.2, import_limit=27_000),
}


def campus(stages, step_minutes=15, seed=0, **scale):
    """Daily cycles with noise, from noon of February's last day, so that a bill ends."""
    random = np.random.default_rng(seed)
    hours = np.arange(stages) * step_minutes / 60
    cycle = np.cos(hours * np.pi / 12)
    values = {
        "price": random.normal(0.04, 0.025, int(hours[-1]) + 1)[hours.astype(int)],
        "electric": 25_000 + 3000 * cycle + random.normal(0, 300, stages),
        "chilled_water": 25_000 + 9000 * cycle + random.normal(0, 500, stages),
        "hot_water": 18_000 - 5000 * cycle + random.normal(0, 500, stages),
    }
    values = {name: data * scale.get(name, 1) for name, data in values.items()}
    return dh.Series(values, step_minutes, np.datetime64("2016-02-29T12:00"))


def hourly(start="2026-01-01T00:00", **values):
    return dh.Series(values, 60, start)


def violation(problem, x, u):
    """The largest violation of the problem's constraints, applied literally."""
    p = problem
    following = np.einsum("tij,tj->ti", p.A, x) + np.einsum("tij,tj->ti", p.B, u)
    balance = np.einsum("tij,tj->ti", p.E, x) + np.einsum("tij,tj->ti", p.F, u)
    gaps = [abs(x[0] - p.v[0]), abs(following[:-1] + p.v[1:] - x[1:]), abs(balance - p.w)]
    gaps += [p.x_lower - x, x - p.x_upper, p.u_lower - u, u - p.u_upper]
    return max(gap.max() for gap in gaps)

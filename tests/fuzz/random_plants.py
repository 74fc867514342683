"""Random plants from every construct of the equations, in any units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import dhmpc_core as dh

CONSTRUCTS = (
    *("leak", "varying leak", "coupling", "step", "varying bound", "required bound", "sum limit"),
    *("soft limit", "deadline", "abs", "max", "min", "piecewise", "delay", "ramp", "peak"),
    *("state cost", "fixed cost", "spill", "final limit", "final sum", "final cost"),
    *("meter", "vector"),
)
INTEGERS = ("switch", "count", "tiers", "exclusive")
SQUARES = ("tracking", "effort", "mixed square", "final square")


@dataclass(frozen=True)
class Units:
    """What a kW, a kWh in the first store, and a dollar become."""

    flow: float = 1.0
    level: float = 1.0
    money: float = 1.0

    @classmethod
    def draw(cls, rng):
        flow = 10.0 ** rng.choice([0, 0, -6, -3, 3, 6])
        return cls(
            flow, flow * rng.choice([1, 1, 3600, 1e-3]), 10.0 ** rng.choice([0, 0, -7, -3, 5])
        )

    def of_states(self, problem):
        named = {"a": self.level, "peak stages read": 1.0}
        return np.array([named.get(label.name, self.flow) for label in problem.states])

    def of_controls(self, problem):
        in_money = [
            label.name.startswith(("fixed cost", "max(grid)")) for label in problem.controls
        ]
        units = np.where(in_money, self.money, self.flow)
        units[list(problem.integers)] = 1.0
        units[(problem.u_lower[0] == 1) & (problem.u_upper[0] == 1)] = 1.0  # a square's constant
        return units


def random_series(rng, length, minutes):
    zone = rng.choice([None, "Europe/Berlin"])
    start = pd.Timestamp(str(rng.choice(["2026-03-28", "2026-06-29", "2026-10-24"])), tz=zone)
    start += pd.Timedelta(minutes=int(rng.integers(0, 1440 // minutes)) * minutes)
    t = np.arange(length)
    prices = (
        rng.choice([0.1, 0.3], length) if rng.random() < 0.5 else rng.uniform(-0.05, 0.4, length)
    )
    columns = {
        "price": prices[t // rng.choice([1, 4, 24])],
        "load": 1.5 + np.sin(t / rng.uniform(3, 30)) + rng.choice([0, 0.3]) * rng.random(length),
        "sun": np.sin(t / rng.uniform(4, 20) + rng.uniform(0, 6)).clip(0),
    }
    times = pd.date_range(start, periods=length, freq=f"{minutes}min")
    return dh.Series(pd.DataFrame(columns, times))


def site(m, has, k, units):
    """Two stores behind a meter. `has` names the constructs, and `k` holds numbers near 1."""
    kW, dollar = units.flow, units.money
    per_kWh, sun = dollar / kW, m.series("sun")
    price, load = m.series("price") * per_kWh, m.series("load") * kW
    top = 8 + 2 * sun if "varying bound" in has else 8
    stored = m.state("a", start=4 * units.level, lower=0, upper=top * units.level)
    a, b = stored * (kW / units.level), m.state("b", start=kW, lower=0)
    u = m.control("u", lower=-3 * kW, upper=3 * kW)
    into, out = (m.control(name, lower=0, upper=2 * k[0] * kW) for name in ("into", "out"))
    grid = m.control("grid", lower=0, upper=12 * kW, recourse=True, put_off="spill" in has)
    supply = grid + out + m.control("unmet", penalty=9 * per_kWh)
    supply -= m.control("excess", penalty=3 * per_kWh)
    m.cost(price * grid)
    m.require(b <= (5 + sun if "required bound" in has else 5) * kW)

    leak = 0.01 * k[1] * (("leak" in has) + sun * ("varying leak" in has))
    flow = 0.05 * k[2] * (a - b) if "coupling" in has else 0
    change = u - flow - leak * a if {"leak", "varying leak"} & has else u - flow
    m.rate(stored, change * (units.level / kW))
    arriving = m.delay(into, 1.5 * k[3] * m.dt) if "delay" in has else into
    filling = 0.9 * arriving - out / 0.9 + flow
    m.step(b, 0.999 * b + m.dt * filling) if "step" in has else m.rate(b, filling)

    if "spill" in has:
        supply += 5 * kW * sun - m.control("spill", lower=0, recourse=True, put_off=True)
    if "sum limit" in has:
        m.require(u + into <= 3.5 * k[4] * kW)
    if "soft limit" in has:
        m.require(a + b >= 5 * k[5] * kW, penalty=0.2 * per_kWh, where=m.hour >= 12)
    if "deadline" in has:
        m.require(a >= 6 * kW, where=m.at(7), penalty=per_kWh / m.dt)
        m.require(out <= 0, where=m.hour < 3)
    if "abs" in has:
        m.cost(0.02 * k[6] * per_kWh * abs(u))
    if "max" in has:
        m.cost(0.1 * per_kWh * m.max(grid - out, load, 2 * kW))
    if "min" in has:
        m.cost(-0.03 * per_kWh * m.min(b, 2 * k[7] * kW))
    if "piecewise" in has:
        m.cost(m.piecewise(grid, [(0, 0), (2 * kW, 0.02 * dollar), (4 * kW, 0.3 * k[8] * dollar)]))
    if "ramp" in has:
        m.ramp(grid, 2 * k[9] * kW, 3 * kW)
    if "peak" in has:
        m.peak(
            grid,
            0.5 * k[10] * per_kWh,
            period="day",
            interval_minutes=120 if "meter" in has else None,
        )
    if "state cost" in has:
        m.cost(0.002 * per_kWh * (a - sun * b))
    if "fixed cost" in has:
        m.cost(dollar * sun)
    if "final limit" in has:
        m.require_final(a >= 2 * k[11] * kW)
    if "final sum" in has:
        m.require_final(a + b >= 7 * kW, penalty=0.25 * per_kWh)
    if "final cost" in has:
        m.final_cost(dollar - 0.15 * per_kWh * b)
    if "vector" in has:  # wide enough for the interior-point start
        fleet = m.state("fleet", size=4, start=kW * k[:4], lower=0, upper=3 * kW * k[4:8])
        flows = m.control("flows", size=4, lower=-kW, upper=kW * k[8:12])
        m.rate(fleet, flows - 0.02 * (np.eye(4) - np.eye(4, k=1) / 2) @ fleet)
        m.cost(0.01 * per_kWh * abs(flows).sum())
        supply -= flows.sum()
    if "tracking" in has:
        m.cost(0.01 * dollar * (a / kW - 3 - sun) ** 2)
    if "effort" in has:
        m.cost(0.02 * dollar * (1 + sun) * (grid / kW) ** 2)
    if "mixed square" in has:
        m.cost(0.05 * dollar / kW**2 * (u - b) ** 2)
    if "final square" in has:
        m.final_cost(0.1 * dollar / kW**2 * (a - 2 * b) ** 2)
    if "exclusive" in has:
        filling = m.control("filling", lower=0, upper=1, integer=True)
        m.require(into <= 3 * kW * filling)
        m.require(out <= 3 * kW * (1 - filling))
    if "switch" in has:
        made, on = m.control("made", lower=0), m.control("on", lower=0, upper=1, integer=True)
        m.require(made <= 10 ** round(2 * k[12]) * kW * on)
        m.require(made <= 3 * kW)
        m.cost(0.2 * dollar * on + 0.05 * per_kWh * made)
        supply += made
    if "count" in has:
        count = m.control("count", lower=0, upper=3, integer=True)
        m.cost(0.13 * dollar * count)
        supply += 0.7 * kW * count
    if "tiers" in has:
        tiers = [(2 * kW, dollar), (4 * kW, 2 * dollar), (12 * kW, 4 * dollar)]
        m.tiered_peak(grid, tiers, period="week", days=1 + int(k[13] > 1), name="tiered")
    m.require(supply == load + u + into)

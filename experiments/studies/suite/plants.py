"""Two plants of the suite that are designed to be hard for a controller with coarse blocks."""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh


def oscillator(m: dh.Equations, minutes: float = 12) -> None:
    """Define a lightly damped mass on a spring, driven at resonance by a sinusoidal force.

    The period is `minutes`, and the amplitude of this force (the swell) follows the load series.
    The actuator is too weak to cancel a strong swell, so it must push ahead of time. A block that
    spans a period averages the swell away.
    """
    omega = 2 * np.pi * 60 / minutes
    swell = m.series("electric", "kW") * np.sin(omega * m.hour)
    position, velocity = m.state("position"), m.state("velocity")
    force = m.control("force", lower=-0.5, upper=0.5)
    m.rate(position, omega * velocity)
    m.rate(velocity, omega * (force + swell - position - 0.02 * velocity))
    m.cost(position**2 + 0.1 * force**2)


def seasonal_store(m: dh.Equations) -> None:
    """Define a heat pump with a small daily tank, and a slow pit store that holds weeks of heat.

    A block of several days sees only the mean price, and not the cheap hours in which the pit
    would be filled.
    """
    outside = m.series("outside", "degC")
    tank = m.state("tank", "kWh", start=10, lower=0, upper=20)
    pit = m.state("pit", "kWh", start=300, lower=0, upper=2000)
    heat = m.control("heat", "kW", lower=0, upper=8)
    fill, draw = (m.control(name, "kW", lower=0, upper=3) for name in ("fill", "draw"))
    unmet, excess = (m.control(name, "kW", penalty=5) for name in ("unmet", "excess"))
    demand = 0.25 * np.maximum(18 - outside, 2)
    m.rate(tank, heat + draw - fill + unmet - excess - demand)
    m.rate(pit, 0.9 * fill - draw - 0.0001 * pit)
    m.cost(heat * m.series("price", "$/kWh") / np.maximum(3 + 0.08 * outside, 1))

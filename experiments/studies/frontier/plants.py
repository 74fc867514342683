"""The mixed-integer plant of the study `kinds`."""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh


def heat_pump(m: dh.Equations, minimum: float = 3, maximum: float = 8, tank: float = 20) -> None:
    """Define a heat pump that is off or gives `minimum` to `maximum` kW, with a `tank` in kWh."""
    outside = m.series("outside", "degC")
    stored = m.state("tank", "kWh", start=tank / 2, lower=0, upper=tank)
    heat = m.control("heat", "kW", lower=0, upper=maximum)
    on = m.control("on", lower=0, upper=1, integer=True)
    unmet, excess = (m.control(name, "kW", penalty=5) for name in ("unmet", "excess"))
    m.rate(stored, heat + unmet - excess - 0.2 * np.maximum(18 - outside, 2))
    m.require(heat <= maximum * on, name="maximum power")
    m.require(heat >= minimum * on, name="minimum power")
    m.cost(heat * m.series("price", "$/kWh") / np.maximum(3 + 0.08 * outside, 1))

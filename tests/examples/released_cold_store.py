"""The guide's model as the first release had it: matrices, and a respond of its own."""

from dataclasses import dataclass, replace

import numpy as np

import dhmpc_core as dh


@dataclass(frozen=True)
class ColdStore(dh.Model):
    series = {"price": "$/kWh", "chilled_water": "kW"}  # noqa: RUF012
    slacks = ("unmet", "excess")

    capacity: float = 100_000  # kWh
    chiller: float = 80_000  # kW

    def problem(self, series):
        N, dt = len(series), series.step_hours
        r, v = np.zeros((N, 4)), np.zeros((N, 1))
        r[:, 0] = series["price"] / 5  # a kWh of electricity makes five of cooling
        r[:, 2:] = 45
        v[0] = self.capacity / 2
        return dh.Problem(
            A=[[1]],
            B=[[0, -dt, 0, 0]],
            F=[[1, 1, 1, -1]],
            w=series["chilled_water"][:, None],
            r=dt * r,
            v=v,
            x_lower=[0],
            x_upper=[self.capacity],
            u_lower=[0, -20_000, 0, 0],
            u_upper=[self.chiller, 20_000, 1e6, 1e6],
            states=[("store", "kWh")],
            controls=[(name, "kW") for name in ("chiller", "discharge", "unmet", "excess")],
            balances=[("cooling", "kW")],
        )

    def respond(self, series, stage, state, move):
        dt, chiller = series.step_hours, move[0]
        level = min(max(state[0] - dt * move[1], 0), self.capacity)
        discharge = (state[0] - level) / dt
        missing = series["chilled_water"][stage] - chiller - discharge
        return [level], [chiller, discharge, max(missing, 0), max(-missing, 0)]

    def without_storage(self, series):
        return replace(self, capacity=0, chiller=max(self.chiller, series["chilled_water"].max()))

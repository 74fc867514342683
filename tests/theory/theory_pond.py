"""A user's model that is unlike the built-in ones: one control, no names, an infinite bound."""

from dataclasses import dataclass

import numpy as np

import dhmpc_core as dh


@dataclass(frozen=True)
class Pond(dh.Model):
    """x' = x + dt (u - electric), paying the price for u."""

    series = {"price": "$/kWh", "electric": "kW"}  # noqa: RUF012
    capacity: float = 1e5
    most: float = np.inf

    def problem(self, series):
        dt = series.step_hours
        v = np.r_[self.capacity / 2, -dt * series["electric"][:-1]]
        return dh.Problem(
            A=[[1.0]],
            B=[[dt]],
            r=dt * abs(series["price"][:, None]) + 1e-3,
            v=v[:, None],
            x_lower=[0],
            x_upper=[self.capacity],
            u_lower=[0],
            u_upper=[self.most],
        )

    def respond(self, series, stage, state, move):
        level = state[0] + series.step_hours * (move[0] - series["electric"][stage])
        return [min(max(level, 0), self.capacity)], list(move)

    def without_storage(self, series):
        return Pond(capacity=0)

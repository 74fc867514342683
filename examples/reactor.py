"""Economic MPC of a stirred reactor, in which a reactant A turns into a product B.

The plant is that of Diehl, Amrit and Rawlings, "A Lyapunov Function for Economic Optimizing Model
Predictive Control". Its best steady state has both concentrations at 0.5, and a flow of 12. Under
the economic cost alone the loop need not settle there. A cost on the distance from that state makes
the problem dissipative, and then it does.
"""

import dhmpc_core as dh
from dhmpc_core import nonlinear

VOLUME, FEED, REACTION = 10, 1, 1.2  # litres, mol/l of A in the feed, and 1/min
HORIZON, STEPS = 200, 150


def reactor(m: dh.Equations, weight: float) -> None:
    a, b = m.state("A", "mol/l", start=1), m.state("B", "mol/l", start=0.1)
    flow = m.control("flow", "l/min", lower=0, upper=20)
    m.rate(a, flow / VOLUME * (FEED - a) - REACTION * a)
    m.rate(b, REACTION * a - flow / VOLUME * b)
    m.cost(0.5 * flow - 2 * flow * b)
    m.cost(weight * ((a - 0.5) ** 2 + (b - 0.5) ** 2 + (flow - 12) ** 2))


clock = dh.Series(dt=0.1, time_unit="min", length=HORIZON + STEPS)
for cost, weight in (("economic", 0.0), ("dissipative", 0.505)):
    plant = nonlinear.Plant(reactor, weight=weight)
    for name, grid in (("full", None), ("diffusing", dh.diffusing_grid(HORIZON, K=15))):
        run = dh.simulate(plant, clock, nonlinear.Controller(grid), horizon=HORIZON, steps=STEPS)
        print(
            f"{cost} cost, {name}: A={run.x[-1, 0]:.4f} B={run.x[-1, 1]:.4f} "
            f"flow={run.u[-1, 0]:.3f}, regret {dh.regret(plant, clock, run):.2g}"
        )

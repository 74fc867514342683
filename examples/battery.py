"""A battery in closed loop: the exact controller beside the paper's grid. Saves battery.png."""

import dhmpc_core as dh
from dhmpc_core.data import load


def battery(m: dh.Equations) -> None:
    energy = m.state("energy", "kWh", start=50, lower=0, upper=100)
    charge = m.control("charge", "kW", lower=0, upper=25)
    discharge = m.control("discharge", "kW", lower=0, upper=25)
    m.rate(energy, 0.95 * charge - discharge / 0.95)
    m.cost(m.series("price", "$/kWh") * (charge - discharge))


model = dh.Plant(battery)
N = steps = 3 * 96  # three days of 15-minute stages
series = load({"name": "synthetic"}, model.series, step_minutes=15).series.window(0, steps + N)
controllers = {"exact": dh.Controller(), "diffusing": dh.Controller(dh.diffusing_grid(N, K=30))}

runs = {}
for name, controller in controllers.items():
    runs[name] = run = dh.simulate(model, series, controller, horizon=N, steps=steps)
    # Regret credits a run with what it leaves in the battery.
    regret = dh.regret(model, series, run)
    print(f"{name}: cost ${run.cost.sum():.2f}, regret ${regret:z.2f}")
dh.plot(runs).savefig("battery.png")

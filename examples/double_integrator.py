"""A cart with a quadratic cost, in seconds and without a calendar. Saves double_integrator.png."""

import dhmpc_core as dh


def cart(m: dh.Equations) -> None:
    position = m.state("position", "m")
    speed = m.state("speed", "m/s", lower=-1.5, upper=1.5)
    push = m.control("push", "m/s2", lower=-1, upper=1)
    m.rate(position, speed)
    m.rate(speed, push)
    m.cost(position**2 + 0.1 * speed**2 + 0.1 * push**2)


N = steps = 100
series = dh.Series(dt=0.1, time_unit="s", length=steps + N)
controllers = {"exact": dh.Controller(), "diffusing": dh.Controller(dh.diffusing_grid(N, K=15))}

runs, state = {}, {"position": 5, "speed": 0}
for name, controller in controllers.items():
    runs[name] = dh.simulate(
        dh.Plant(cart), series, controller, horizon=N, steps=steps, state=state
    )
    print(f"{name}: cost {runs[name].cost.sum():.3f}")
dh.plot(runs).savefig("double_integrator.png")

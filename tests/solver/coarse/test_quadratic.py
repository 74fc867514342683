"""Quadratic costs against Riccati's recursion, CVXPY, and the paper's literal operators."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import block_diag
from solver_oracles import compact, operator, random_grid, random_problem

import dhmpc_core as dh
from dhmpc_core.models import Zones
from dhmpc_core.sensitivity import Sensitivity
from dhmpc_core.theory import compact_form


def semidefinite(rng, size, *leading):
    factor = rng.normal(size=(*leading, size, max(size - 1, 1)))
    return factor @ np.swapaxes(factor, -1, -2)


def random_qp(seed, N=None):
    rng = np.random.default_rng(seed)
    p = random_problem(rng, N)
    leading = (p.N,) * (seed % 2)
    return rng, p.replace(
        Q=semidefinite(rng, p.n_x, *leading), R=semidefinite(rng, p.n_u, *leading)
    )


def minimum(cost, constraints):
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(cp.CLARABEL, canon_backend="SCIPY")
    assert problem.status == cp.OPTIMAL
    return problem.value


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [1e-4, 1, 1e5])
def test_riccati(seed, size):
    rng, N = np.random.default_rng(seed), 25
    A, B, x = 0.6 * rng.normal(size=(4, 4)), rng.normal(size=(4, 2)), size * rng.normal(size=4)
    Q, R, P = semidefinite(rng, 4, N), semidefinite(rng, 2) + np.eye(2), semidefinite(rng, 4)
    plan = dh.solve(dh.Problem(A=A, B=B, Q=Q, R=R, final_Q=P, state=x))
    for stage in Q[::-1]:
        gain = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        P = stage + A.T @ P @ (A - B @ gain)
    assert plan.objective == pytest.approx(x @ P @ x, rel=1e-6)
    assert plan.u[0] == pytest.approx(-gain @ x, rel=1e-6, abs=1e-7 * size)
    assert plan.duals.state_value[0] == pytest.approx(-2 * P @ x, rel=1e-6, abs=1e-6 * size)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("how", ["exact", "grid", "prior"])
def test_the_papers_coarsening_applied_literally(seed, how):
    rng, p = random_qp(seed)
    grid = dh.Grid(range(p.N), p.N) if how == "exact" else random_grid(rng, p.N)
    (G, d, c, m, n), z0, prior = compact(p), 0.0, None
    H = block_diag(*map(block_diag, p.Q, p.R))
    if how == "prior":
        guess = dh.solve(p.replace(Q=None, R=None))
        z0, prior = np.hstack([guess.x, guess.u]).ravel(), dh.Prior(guess.x, guess.u)
    z = z0 + operator(grid, n) @ cp.Variable(grid.K * n)
    best = minimum(c @ z + cp.quad_form(z, H, True), [operator(grid, m).T @ (G @ z - d) >= -1e-9])
    plan = dh.solve(p, None if how == "exact" else grid, prior)
    assert plan.objective == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("leak", [1, 0.9])
def test_end_state_blocks_are_move_blocking(leak):
    """Each state only integrates or leaks, so holding the controls is all that the blocks do."""
    rng, grid = np.random.default_rng(0), dh.Grid([0, 1, 4, 11, 19], 20)
    A, B, Q = np.diag([leak, 1]), rng.normal(size=(2, 2)), semidefinite(rng, 2) + np.eye(2)
    p = dh.Problem(A=A, B=B, Q=Q, R=0.1, q=[1, -2], final_Q=[3, 1], state=[4, -3], N=20)
    x, u = cp.Variable((21, 2)), np.eye(5).repeat(grid.lengths, axis=0) @ cp.Variable((5, 2))
    cost = cp.sum_squares(x[:-1] @ np.linalg.cholesky(Q)) + 0.1 * cp.sum_squares(u)
    cost += cp.sum(x[:-1] @ [1, -2]) + x[-1] ** 2 @ [3, 1]
    best = minimum(cost, [x[0] == p.state, x[1:] == x[:-1] @ A + u @ B.T])
    assert dh.solve(p, grid, blocks="end_state").objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_squares_in_equations_against_cvxpy(seed):
    rng, N = np.random.default_rng(seed), 10
    A, B, W = 0.4 * rng.normal(size=(3, 3)), rng.normal(size=(3, 10)), semidefinite(rng, 3)
    weight, target = rng.uniform(0, 2, (2, N))

    def plant(m):
        weight, target = m.series("weight"), m.series("target")
        x, u = m.state("x", size=3, start=[1, 2, 3]), m.control("u", size=10, lower=-0.3, upper=0.4)
        m.step(x, A @ x + B @ u)
        m.cost((weight * (x[:2] - target) ** 2).sum() + x @ W @ x + 0.1 * np.square(u).sum())
        m.cost(0.5 * (x[2] - u[0] - 1) * (x[2] - u[0] - 1) + (u.sum() - target) ** 2)
        m.cost((u[1] - m.delay(u[1], m.dt, start=0)) ** 2 + 3 * m.max(x[0] + 1, 0) ** 2)
        m.cost(abs(u[2] - 1) ** 2 + weight * u[3])
        m.final_cost(((x - 2) ** 2).sum())

    x, u = cp.Variable((N + 1, 3)), cp.Variable((N, 10), bounds=[-0.3, 0.4])
    now = x[:-1]
    cost = sum(weight @ (now[:, i] - target) ** 2 for i in range(2)) + 0.1 * cp.sum_squares(u)
    cost += sum(cp.quad_form(now[t], W, True) for t in range(N)) + weight @ u[:, 3]
    cost += 0.5 * cp.sum_squares(now[:, 2] - u[:, 0] - 1) + cp.sum_squares(cp.sum(u, 1) - target)
    cost += cp.sum_squares(cp.diff(cp.hstack([0, u[:, 1]]))) + cp.sum_squares(u[:, 2] - 1)
    cost += 3 * cp.sum_squares(cp.pos(now[:, 0] + 1))
    end = cp.sum_squares(x[N] - 2)
    best = minimum(cost / 2 + end, [x[0] == [1, 2, 3], x[1:] == now @ A.T + u @ B.T])
    model, data = dh.Plant(plant), dh.Series({"weight": weight, "target": target}, 30)
    problem = model.problem(data)
    assert dh.solve(problem).objective == pytest.approx(best, rel=1e-6)
    assert dh.solve(problem.replace(Q=problem.Q)).objective == pytest.approx(best, rel=1e-6)

    class Shrinking(dh.Controller):
        def step(self, state, forecast, time):
            now = self.counts["steps"]
            return super().step(state, problem.window(now, N - now))

    record = dh.simulate(model, data, Shrinking(), horizon=1, steps=N)
    assert record.cost.sum() + ((record.x[-1, :3] - 2) ** 2).sum() == pytest.approx(best, rel=1e-6)


def test_the_plant_books_a_squared_max_at_its_true_value():
    def plant(m):
        m.cost(m.max(m.control("flow", lower=0, upper=9) - 1, 0) ** 2)

    data = dh.Series(length=2)
    assert dh.Plant(plant).respond(data, 0, [], [3, 5, 3])[1][:2] == pytest.approx([3, 2])


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_fan_is_its_members_with_one_first_move(blocks):
    rng, p = random_qp(1, 6)
    other = p.replace(Q=semidefinite(rng, p.n_x), r=p.r[::-1], final_Q=1)
    plan = dh.solve(dh.Ensemble([p, other], [1, 3]), blocks=blocks)
    costs, limits, moves = [], [], []
    for each in p, other:
        G, d, c, _, n = compact(each)
        z = cp.Variable(6 * n)
        last = np.hstack([each.A[-1], each.B[-1]]) @ z[-n:]
        H = block_diag(*map(block_diag, each.Q, each.R))
        costs.append(c @ z + cp.quad_form(z, H, True) + cp.quad_form(last, each.final_Q, True))
        limits.append(G @ z >= d - 1e-9)
        moves.append(z[:n])
    best = minimum(costs[0] / 4 + 3 * costs[1] / 4, [*limits, moves[0] == moves[1]])
    assert plan.objective == pytest.approx(best, rel=1e-6)
    grid, same = dh.Grid([0, 1, 3, 5], 6), dh.Ensemble([other] * 3)
    tree = dh.solve(same, grid, blocks=blocks, tree=dh.Tree(branches=[2]))
    assert tree.objective == pytest.approx(dh.solve(other, grid, blocks=blocks).objective, 1e-6)


HOURS = np.arange(40)
WEATHER = dh.Series({"price": 0.2 + 0.1 * np.sin(HOURS), "outside": 5 * np.cos(HOURS / 4)}, 60)


@pytest.mark.parametrize("keys", [{}, {"blocks": "end_state"}, {"shifted_prior": True}], ids=str)
@pytest.mark.parametrize("make", [dh.diffusing_grid, dh.adaptive_grid, dh.aligned_grid])
def test_a_tracking_building_has_little_regret_on_a_grid(make, keys):
    model, controller = Zones(2, tracking=True), dh.Controller(make(24, 10), **keys)
    record = dh.simulate(model, WEATHER, controller, horizon=24, steps=8)
    after = dh.optimal_cost(model, WEATHER.window(8, 32), record.x[-1])
    assert -1e-6 < record.cost.sum() + after - dh.optimal_cost(model, WEATHER) < 0.01


def test_the_sensitivity_of_a_qp_decays():
    _, du = Sensitivity(Zones(2, tracking=True), WEATHER).sample(["outside"], range(30, 34), 1, 0)
    assert abs(du[30:34]).max() > 100 * abs(du[:5, :2]).max()


def tank(**changes):
    fields = {"A": [[1]], "B": [[1]], "R": 1, "state": 1, "v": -2, "x_lower": 0, "N": 3}
    return dh.Problem(**fields | {"states": ["tank"], "controls": ["pump"]} | changes)


def test_an_infeasible_or_unbounded_qp_is_explained():
    with pytest.raises(dh.InfeasibleError, match=r"stage 1: the dynamics of tank .* pump <= 0.5"):
        dh.solve(tank(u_upper=0.5))
    with pytest.raises(dh.InfeasibleError, match="Member 1: No plan"):
        dh.solve(dh.Ensemble([tank(), tank(u_upper=0.5)]))
    with pytest.raises(dh.SolverError, match="without limit"):
        dh.solve(tank(R=None, Q=1, r=-1))


def equations(write):
    def plant(m):
        x, u = m.state("x", size=2), m.control("u", size=2)
        m.rate(x, u)
        write(m, x, u)

    return lambda: dh.Plant(plant).problem(dh.Series(length=2))


REFUSED = {
    "cost is not convex in pump": lambda: tank(R=-1),
    "final cost is not convex in tank": lambda: tank(final_Q=-1),
    r"Q has shape \(2,\)": lambda: tank(Q=[1, 2]),
    "R holds NaN": lambda: tank(R=np.nan),
    r"cannot go with integers \(pump\)": lambda: tank(integers=[0]),
    r"cannot go with put_off \(pump\)": lambda: tank(put_off=[0]),
    "cannot go with CVaR": lambda: dh.solve(dh.Ensemble([tank()] * 2), tree=dh.Tree(risk=0.5)),
    "theory is about an LP": lambda: compact_form(tank()),
    r"not convex in x\[0\], x\[1\]": equations(lambda m, x, u: m.cost(x[0] * x[1])),
    r"not convex in u\[1\]": equations(lambda m, x, u: m.cost(u[0] ** 2 - 1e-12 * u[1] ** 2)),
    r"limit has a square .*\(u\[0\]\)": equations(lambda m, x, u: m.require(u**2 <= 1)),
    r"abs\(u\[0\]\) has a square": equations(lambda m, x, u: abs(u**2)),
    r"of \(u\[0\]\) and \(u\[0\]\) is not linear": equations(lambda m, x, u: u**2 * u),
    r"not convex in abs\(u": equations(lambda m, x, u: m.cost((abs(u[0]) - 1) ** 2)),
    "but only states": equations(lambda m, x, u: m.final_cost(u @ u)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_no_convex_qp_can_say_is_refused_by_name(words):
    with pytest.raises(dh.InputError, match=words):
        REFUSED[words]()


@pytest.mark.parametrize("loose", [1, 1e6, 1e12])
def test_a_loose_bound_on_a_small_state_changes_nothing(loose):
    fields = {"A": [[0.94, 7e-9], [0, 0.94]], "B": [[5e-10, -2e-6], [1.4e-4, 0.07]], "N": 12}
    fields |= {"Q": [3e11, 0.27], "R": [6e-10, 9e-4], "state": [4e-4, 120]}
    free = dh.Problem(**fields, u_lower=[-1e6, -1e3], u_upper=[1e6, 1e3])
    bounded = free.replace(x_lower=[-loose, -400], x_upper=[loose, 400])
    assert dh.solve(bounded).objective == pytest.approx(dh.solve(free).objective, rel=1e-6)


@pytest.mark.parametrize("setpoint", [21, 1e3, 1e5])
def test_a_large_setpoint_changes_nothing(setpoint):
    def room(m, setpoint):
        x, heat = m.state("x", start=setpoint - 3), m.control("heat", lower=0, upper=5)
        m.rate(x, heat - 0.2 * (x - setpoint + 5))
        m.cost((x - setpoint) ** 2 + 0.1 * heat**2)

    data = dh.Series(step_minutes=30, length=24)
    plain, plan = (dh.solve(dh.Plant(room, setpoint=each).problem(data)) for each in (0, setpoint))
    assert plan.objective == pytest.approx(plain.objective, rel=1e-6 + 1e-15 * setpoint**2)


def test_the_plant_books_no_more_than_it_must_of_what_only_a_square_prices():
    def plant(m):
        grid, lacking = m.control("grid", lower=0, upper=3), m.control("lacking", penalty=0)
        m.require(grid + lacking >= 4)
        m.cost(lacking**2 + m.peak(grid, 0) ** 2)

    after, done = dh.Plant(plant).respond(dh.Series(length=2), 0, [0], [3, 7, 6, 9, 6])
    assert (after[0], done[1]) == pytest.approx((3, 1))


def test_a_problem_runs_as_its_model_does_even_after_replace():
    def plant(m):
        charge, grid = m.control("charge", lower=-2, upper=2), m.control("grid", recourse=True)
        m.rate(m.state("store", lower=0, upper=3), charge)
        m.require(grid == 4 + m.series("outside") + charge)
        m.cost(m.series("price") * grid + m.max(grid - 3, 0) ** 2)

    def cost(*given):
        controller = dh.Controller(dh.Grid([0, 4], 12))
        return dh.simulate(*given, controller=controller, horizon=12, steps=9).cost

    problem, expected = dh.Plant(plant).problem(WEATHER), cost(dh.Plant(plant), WEATHER)
    assert cost(problem.replace(state=[0])) == pytest.approx(expected, abs=1e-4)


def test_a_controller_of_a_qp_can_be_copied():
    controller = dh.Controller()
    move = controller.step([1], tank())
    assert pickle.loads(pickle.dumps(controller)).step([1], tank()) == pytest.approx(move)


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("limit", [10.0, 0.5])
def test_a_huge_penalty_does_not_hide_the_other_costs(penalty, limit):
    def plant(m):
        m.rate(m.state("unused"), 0)
        flow = m.control("flow", lower=1, upper=9)
        m.require(flow <= limit, penalty=penalty)
        m.cost((flow - m.series("wanted")) ** 2 + 0.2 * flow)

    wanted = np.linspace(0, 8, 24)
    plan = dh.solve(dh.Plant(plant).problem(dh.Series({"wanted": wanted}, 60)))
    assert plan.u[:, 0] == pytest.approx((wanted - 0.1).clip(1, max(limit, 1)), abs=1e-3)

"""The paper's coarsening in space instead of time, for one room of a large building.

Rooms on a lattice exchange heat with their neighbours, and share one limit on heating. To find the
first move of one room, the others are merged into clusters. As in the paper, T gives all rooms of a
cluster the same variables, and U adds up their equations:

    min z'Hz / 2 + p'z,  G z = d    becomes    min w'(T'HT)w / 2 + (T'p)'w,  (U'GT) w = U'd

The rooms are ranked by their distance from that room. The ranks take the place of the stages.
"""

import numpy as np
import piqp
from scipy import sparse

SIDE, HOURS, K = 15, 24, 16
ROOMS, MOST_HEAT, SHARED_LIMIT = SIDE**2, 4.0, 1.0  # kW for one room, and for the mean room
random, eye = np.random.default_rng(0), sparse.eye_array
row, column = np.divmod(np.arange(ROOMS), SIDE)
walls = sparse.csr_array(np.hypot(row - row[:, None], column - column[:, None]) == 1) * 1.0

# An hour's variables are each room's heat, and then its temperature at the hour's end.
A = 0.97 * eye(ROOMS) + 0.05 * (walls - sparse.diags_array(walls.sum(axis=1)))
now, before = sparse.hstack([-0.5 * eye(ROOMS), eye(ROOMS)]), sparse.hstack([0 * A, -A])
G = sparse.kron(eye(HOURS), now) + sparse.kron(eye(HOURS, k=-1), before)
wanted, hour = random.normal(21, 1, ROOMS), np.arange(HOURS)[:, None]
d = random.uniform(0, 0.3, ROOMS) - 0.12 * np.cos(hour * np.pi / 12)  # gains, and the outside air
d[0] += A @ (wanted + random.normal(-1, 0.5, ROOMS))


def by_variable(of_heat: object, of_temperature: object) -> np.ndarray:
    parts = [np.broadcast_to(np.array(each), (HOURS, ROOMS)) for each in (of_heat, of_temperature)]
    return np.hstack(parts).ravel().astype(float)


H = sparse.diags_array(by_variable(0.05, 0.1))
p = by_variable(np.where((hour > 3) & (hour < 9), 0.3, 0.2), -0.1 * wanted)
lower, upper = by_variable(0, -np.inf), by_variable(MOST_HEAT, np.inf)
mean_heat = sparse.kron(eye(HOURS), np.repeat([[1 / ROOMS, 0]], ROOMS, axis=1))


def first_moves(clusters: np.ndarray) -> np.ndarray:
    """Each room's first heat, where `clusters` has the number of each room's cluster."""
    members = sparse.csr_array((np.ones(ROOMS), (np.arange(ROOMS), clusters)))
    T, U = sparse.kron(eye(2 * HOURS), members), sparse.kron(eye(HOURS), members)
    hessian, equations, shared = map(sparse.csc_matrix, (T.T @ H @ T, U.T @ G @ T, mean_heat @ T))
    bounds = [T.T @ each / T.sum(axis=0) for each in (lower, upper)]
    qp, limit = piqp.SparseSolver(), np.full(HOURS, SHARED_LIMIT)
    qp.setup(hessian, T.T @ p, equations, U.T @ d.ravel(), shared, None, limit, *bounds)
    if (status := qp.solve()) != piqp.PIQP_SOLVED:
        raise RuntimeError(f"PIQP stopped with {status}.")
    return (T @ qp.result.x)[:ROOMS]


steps = np.arange(K)
patterns = {  # the first rank of each cluster
    "equal": np.r_[0, np.linspace(1, ROOMS, K)[:-1].round()],
    "full-then-sparse": steps,
    "diffusing": np.maximum(steps, np.floor(ROOMS ** (steps / K)) * (steps > 0)),
}
exact = first_moves(np.arange(ROOMS))
print(f"The mean first move of {ROOMS} rooms is {exact.mean():.3f} kW.")
for name, starts in patterns.items():
    errors = []
    for room in range(0, ROOMS, 7):
        down, across = row - row[room], column - column[room]
        ranks = np.lexsort([np.arctan2(down, across), abs(down) + abs(across)]).argsort()
        errors.append(abs(first_moves(starts.searchsorted(ranks, "right") - 1) - exact)[room])
    print(
        f"{name}: the error is {np.mean(errors):.4f} kW on average, and {max(errors):.4f} at most"
    )

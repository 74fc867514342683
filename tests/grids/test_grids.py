import numpy as np
import pytest
from solver_oracles import seeded

import dhmpc_core as dh

GRIDS = [dh.diffusing_grid, dh.equal_grid, dh.full_then_sparse_grid]


@pytest.mark.parametrize(
    ("make", "points"),
    [
        (dh.diffusing_grid, [1, 2, 3, 4, 5, 6, 7, 11, 15, 21]),
        (dh.equal_grid, range(1, 30, 3)),
        (dh.full_then_sparse_grid, range(1, 11)),
    ],
)
def test_the_bare_formulas_give_the_papers_first_figure(make, points):
    assert (make(30, 10, head=0).starts + 1).tolist() == list(points)


@pytest.mark.parametrize(("base", "K"), [(10, 3), (5, 3), (7, 6), (2, 20), (3, 12)])
def test_whole_powers_are_floored_exactly(base, K):
    starts = dh.diffusing_grid(base**K - 1, K, head=0).starts
    assert (starts + 1).tolist() == [base**k for k in range(K)]


@seeded(60)
def test_every_grid_has_k_blocks_and_its_head(seed):
    rng = np.random.default_rng(seed)
    N = int(rng.integers(3, 400))
    K = int(rng.integers(3, N + 1))
    for make in GRIDS:
        grid = make(N, K)
        assert (grid.K, grid.lengths.sum(), grid.lengths[:2].tolist()) == (K, N, [1, 1])
        assert make(N, K, head=1).starts[1:].tolist() == (make(N - 1, K - 1, 0).starts + 1).tolist()


@pytest.mark.parametrize("starts", [[], [1, 2], [0, 2, 2], [0, 3, 1], [0, 5], [0, 1.5], [[0, 1]]])
def test_bad_starts_are_refused(starts):
    with pytest.raises(dh.InputError, match="starts"):
        dh.Grid(starts, 5)


@pytest.mark.parametrize("arguments", [(10, 11), (10, 0), (10, 2), (10, 2.5), (10, 5, -1)])
def test_bad_sizes_are_refused(arguments):
    with pytest.raises(dh.InputError, match="whole number from"):
        dh.diffusing_grid(*arguments)

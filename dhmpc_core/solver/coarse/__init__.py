"""The paper's method: coarsen the LP on a grid, solve it, and project it back to every stage.

`coarsening` builds the coarse LP, `block_lp` solves it at each step, and `projection` expands its
solution to every stage. `prior` coarsens around a guess at the solution. The grids themselves are
in `dhmpc_core.grids.paper`.
"""

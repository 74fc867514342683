"""The paper's method: coarsen the LP on a grid, solve it, and project it back to every stage.

`coarsening` writes the coarse LP (U'GT), `block_lp` solves it from step to step, and `projection`
applies T. `prior` coarsens around a guess. The grids themselves are in `dhmpc_core.grids.paper`.
"""

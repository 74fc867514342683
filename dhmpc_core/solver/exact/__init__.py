"""Three methods that solve the full LP exactly. `planner.choose` picks among them.

`refinement` is for states that are pure integrators. A coarse LP is then a relaxation of the full
LP, and `disaggregation` proves its solution optimal.

`interior_start` is for LPs with many states or rows in each stage.

`multilevel` is for all other LPs. It solves ever finer grids until the grid is the full LP, and
`prolongation` turns each grid's solution into the next grid's warm start.
"""

"""The full LP's exact optimum. `planner.choose` picks one of three methods.

`refinement` serves states that only integrate: there a coarse LP is a relaxation, and
`disaggregation` certifies its solution. `interior_start` serves LPs with many states or rows.
`multilevel` serves the rest: it solves ever finer grids, each warm-started from the last by
`prolongation`, until the grid is the full LP.
"""

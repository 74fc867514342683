"""The full LP's exact optimum, found by way of coarse LPs.

`refinement` serves states that only integrate: there a coarse LP is a relaxation, and
`disaggregation` certifies its solution. `multilevel` serves every other LP: it solves ever finer
grids, each warm-started from the last by `prolongation`, until the grid is the full LP.
"""

"""Stochastic MPC on a scenario tree.

`clustering` groups an ensemble's members (scenarios) into the tree's nodes. `extensive_form` and
`cvar` build one LP over those nodes, and `tree_lp` solves that LP at each step.
"""

"""Stochastic MPC on a scenario tree.

`tree` and `clustering` sort an ensemble's members into nodes, `extensive_form` and `cvar` write one
LP over the nodes, and `tree_lp` solves it from step to step.
"""

"""Stochastic MPC on a scenario tree.

`clustering` sorts an ensemble's members into nodes, `extensive_form` and `cvar` write one
LP over the nodes, and `tree_lp` solves it from step to step.
"""

"""Solvers for block-banded LPs and QPs: our own warm-started methods, backed by HiGHS and PIQP.

Only `decomposition`, `subproblems`, `qp` and `ldl` distinguish states from controls. No module here
depends on grids.
"""

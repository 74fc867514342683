"""Block-banded linear programs: a warm-started simplex of our own, with HiGHS behind it.

Only `decomposition` and `subproblems` tell states from controls. Nothing here knows of grids.
"""

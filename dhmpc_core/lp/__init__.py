"""Block-banded linear programs: a warm-started simplex of our own, with HiGHS behind it.

Nothing here knows of states, controls or grids.
"""

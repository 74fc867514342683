"""Banded linear programs: our own pivots on a kept basis, and HiGHS behind them. Private."""

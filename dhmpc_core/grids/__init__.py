"""Grids and grid rules, which divide the horizon into blocks.

The built-in rules use only the information that a user's own grid rule also receives.
"""

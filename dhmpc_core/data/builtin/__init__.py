"""The built-in data sets: synthetic years, and published measurements."""

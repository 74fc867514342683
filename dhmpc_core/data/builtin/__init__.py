"""The data sets that need no file of the user's: synthetic years, and published measurements."""

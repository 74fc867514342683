"""Stage 2 of the file reader: turn rows of text into a table with one row per time interval."""

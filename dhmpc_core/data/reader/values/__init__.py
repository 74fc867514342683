"""Stage 4 of the file reader: read one series' values and intervals, in the model's unit."""

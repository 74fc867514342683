"""Stage 4 of the reader: one series' values, over known intervals and in the model's unit."""

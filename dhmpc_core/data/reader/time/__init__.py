"""Stage 3 of the reader: the time of each row, as a clock reading and an offset from UTC."""

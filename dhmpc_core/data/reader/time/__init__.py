"""Stage 3 of the file reader: find each row's local time and its offset from UTC."""

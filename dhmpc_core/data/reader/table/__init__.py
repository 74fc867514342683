"""Stage 2 of the reader: from rows of text to a table with a header and an interval in each row."""

"""Stage 1 of the reader: from a file's bytes to numbered rows of text, with an adapter a format."""

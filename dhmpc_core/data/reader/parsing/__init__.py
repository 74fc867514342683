"""Stage 1 of the file reader: turn a file's bytes into numbered rows of text cells.

Each file format has its own parser.
"""

"""The reader for users' data files. `pipeline.read_files` runs its five stages in order."""

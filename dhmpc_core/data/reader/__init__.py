"""The reader for users' files. `pipeline.read_files` shows its stages."""

"""Turn a command line into a run or a sweep, using Hydra with checked keys and plain errors."""

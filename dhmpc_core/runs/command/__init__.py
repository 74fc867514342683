"""From a command line to a run or a sweep: Hydra, with checked keys and plain errors."""

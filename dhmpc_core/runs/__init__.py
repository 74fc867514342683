"""Tools that all experiments use: a Hydra entry point, cached parallel tasks, and result files."""

from .command.entry import experiment
from .provenance import provenance
from .results import load_results, output_folder, read_table, write_table
from .tasks import Task, run_tasks

__all__ = [
    "Task",
    "experiment",
    "load_results",
    "output_folder",
    "provenance",
    "read_table",
    "run_tasks",
    "write_table",
]

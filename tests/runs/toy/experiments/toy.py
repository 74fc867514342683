"""An experiment whose answers are known: powers of a few numbers."""

from pathlib import Path

import numpy as np
from toy_work.powers import power

from dhmpc_core.runs import Task, experiment, output_folder, run_tasks, write_table


def draw(table, keys, path):
    if Path("no_ink").exists():
        raise RuntimeError("the pen is dry")
    path.with_suffix(".png").write_text(f"{keys} {len(table)}")


@experiment("toy", draw_sweep=draw)
def run(cfg):
    folder = output_folder(cfg, cfg.data.name, "toy")
    offset = np.loadtxt(cfg.offsets, ndmin=1) if cfg.offsets else np.zeros(1)
    shared = {"exponent": cfg.power, "offset": offset, "rule": cfg.rule}
    tasks = [Task({"number": n}, power, {"number": n, **shared}) for n in cfg.numbers]
    table = run_tasks(tasks, cfg)["powers"]
    write_table(table, folder / "summary.csv")
    return float(table["value"].sum())


if __name__ == "__main__":
    run()

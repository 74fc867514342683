"""Write results/README.md, which lists the commands that made the results."""

from __future__ import annotations

from pathlib import Path

from dhmpc_core.runs import read_table

from ...common.markdown import escape
from ...common.stored import short, write_page


def write_index(results: Path) -> None:
    steps = read_table(results / "commands.csv")
    rows = [
        "| study | data | command | commit | machine | started (UTC) | minutes |",
        "| --- | --- | --- | --- | --- | --- | ---: |",
    ]
    for step in steps.to_dict("records"):
        cells = [
            f"[{escape(step['study'])}]({step['report']})",
            escape(step["data"]),
            f"`dhmpc {step['command']}`",
            short(step["commit"]),
            escape(step["machine"]),
            step["started"],
            f"{'over ' * step['resumed']}{step['minutes']:.1f}",
        ]
        rows.append(f"| {' | '.join(cells)} |")
    resumed = steps["resumed"].any()
    parts = [
        "# Results",
        "`make results` made this folder and `figures/` with the commands below, in "
        f"{'over ' * bool(resumed)}{steps['minutes'].sum():.0f} minutes. Each also had "
        "`results_dir=results figures_dir=figures`, and an empty store of its own.",
        "\n".join(rows),
        "*Over* marks a command that was stopped and went on: only its last part was timed."
        * bool(resumed),
        "[`commands.csv`](commands.csv) is this table. [`reference.csv`](reference.csv) has the "
        "costs and regrets with which `make reproduce` compares its own. A study that is run "
        "again replaces its tables and its report, and leaves these three files as they are.",
    ]
    write_page(results / "README.md", parts)

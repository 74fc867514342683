"""The commands that make the committed results, in the order in which they run."""

from __future__ import annotations

from typing import NamedTuple

from ..registry import PAPER_DATA, PAPER_TITLE, STUDIES


class Step(NamedTuple):
    """One `dhmpc` command, and the report that it writes under `results/`."""

    study: str
    report: str
    command: str

    @property
    def data(self) -> str:
        return self.report.partition("/")[0]

    @property
    def name(self) -> str:
        return f"{self.data}_{self.command.split()[0]}"

    @property
    def last_experiment(self) -> str:
        """The name of the folder under `results/<data>/` that the command writes last."""
        return self.command.split()[0].replace("reproduce", "theory")


def _steps() -> list[Step]:
    steps = []
    for study in STUDIES:
        for data, keys in study.committed:
            title, command = study.title or "A nonlinear plant", f"{study.name} {keys}".strip()
            steps.append(Step(title, f"{data}/{study.page}", command))
    paper = [Step(PAPER_TITLE, f"{d}/REPORT.md", f"reproduce data={d}") for d in PAPER_DATA]
    return steps + paper


STEPS = _steps()

"""The list of all studies, which the command line, the reports and `make results` read.

A study `name` has the script `experiments/<name>.py` and the config `conf/<name>.yaml`. Its folder
`studies/<name>/` provides `figures.draw`. The folder also provides `report.write_report` if the
study has a page of its own, and `report.section` otherwise.
"""

from __future__ import annotations

from typing import NamedTuple


class Study(NamedTuple):
    name: str
    purpose: str  # for `dhmpc --help`
    title: str = ""  # of its page; without one, it is a section of the paper's REPORT.md
    figures: tuple[str, ...] = ()  # the patterns of the figures in that section
    # For each run of `make results`, its folder under results/ and its keys.
    committed: tuple[tuple[str, str], ...] = ()

    @property
    def page(self) -> str:
        return f"{self.name.upper()}.md" if self.title else "REPORT.md"


PAPER_TITLE, PAPER_DATA = "The paper's study", ("synthetic", "stanford")
_NONLINEAR = (
    "data=building plant=nonlinear_heat_pump step_minutes=15 horizon_days=3 tail_days=3 K=20 "
    "days=2 scenarios=[0,1,2,8,9] schemes=[full,equal,full_then_sparse,diffusing]"
)

STUDIES = (
    Study(
        "sensitivity",
        "how far a change in the data moves the first control",
        figures=("sensitivity_*", "perturbation"),
    ),
    Study(
        "trajectory",
        "one horizon's plan under each scheme",
        figures=("trajectory", "data", "plant", "grids", "coarsening"),
    ),
    Study(
        "closed_loop",
        "cost, regret and time of each scheme in closed loop",
        figures=("closed_loop_*",),
        committed=(("building", _NONLINEAR),),
    ),
    Study("theory", "the paper's bounds beside what is measured", figures=("theory_*",)),
    Study(
        "suite",
        "rank any controller on a fixed set of problems",
        "The suite",
        committed=(("v1", ""),),
    ),
    Study(
        "benchmark",
        "speed beside other solvers",
        "Speed beside other solvers",
        committed=(("stanford", "data=stanford"),),
    ),
    Study(
        "yardsticks",
        "our bills and scores on three open benchmarks",
        "Published benchmarks",
        committed=(("test_period", ""),),
    ),
    Study(
        "frontier",
        "regret against K and against time a step",
        "Schemes by regret and time",
        committed=(("stanford", "data=stanford studies=headline"),),
    ),
    Study(
        "uncertainty",
        "regret without foresight: forecasts, fans and trees",
        "Without foresight",
        committed=(
            ("stanford", "data=stanford studies=[campus,bill_end]"),
            ("volatile", "data=volatile studies=campus speed.steps=0"),
        ),
    ),
)
PAPER = tuple(study for study in STUDIES if not study.title)

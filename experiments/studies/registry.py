"""The one record of each study, which the command line, the reports and `make results` read.

A study `name` has the script `experiments/<name>.py` and the config `conf/<name>.yaml`. Its folder
`studies/<name>/` has `figures.draw`, and `report.section` or, for a page of its own,
`report.write_report`.
"""

from __future__ import annotations

from typing import NamedTuple


class Study(NamedTuple):
    name: str
    purpose: str  # for `dhmpc --help`
    title: str = ""  # of its page; without one, it is a section of the paper's REPORT.md
    figures: tuple[str, ...] = ()  # the patterns of the figures in that section
    committed: tuple[
        tuple[str, str], ...
    ] = ()  # the folder under results/ and the keys of each run

    @property
    def page(self) -> str:
        return f"{self.name.upper()}.md" if self.title else "REPORT.md"


PAPER_TITLE, PAPER_DATA = "The paper's study", ("synthetic", "stanford")
# Outside Stanford, the docs quote the headline only at the paper's K.
_SMALLER = "studies=[ranking,headline] study_definitions.headline.paper.K=[101]"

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
    ),
    Study("theory", "the paper's bounds beside what is measured", figures=("theory_*",)),
    Study("suite", "rank any controller on a fixed set of problems", "The suite"),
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
        committed=(
            ("design_period", "period=design"),
            ("design_set_period", "period=design_set policies=[constant_reserve,reserve_by_risk]"),
            ("test_period", ""),  # last, since its report quotes the other two
        ),
    ),
    Study(
        "frontier",
        "regret against K and against time a step",
        "Schemes by regret and time",
        committed=(
            ("stanford", "data=stanford studies=[ranking,headline,demand_charge,months,kinds]"),
            ("volatile", f"data=volatile {_SMALLER}"),
            ("spiky", f"data=spiky {_SMALLER}"),
            ("building", "data=building plant=building studies=months"),
            ("home", "data=home plant=home studies=months"),
        ),
    ),
    Study(
        "uncertainty",
        "regret without foresight: forecasts, fans and trees",
        "Without foresight",
        committed=(
            ("stanford", "data=stanford"),
            ("volatile", "data=volatile studies=campus speed.steps=0"),
        ),
    ),
)
PAPER = tuple(study for study in STUDIES if not study.title)

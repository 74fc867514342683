"""The commands that make the committed results, in the order in which they run."""

from __future__ import annotations

from typing import NamedTuple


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
        """The folder under `results/<data>/` that the command writes last."""
        return self.command.split()[0].replace("reproduce", "theory")


PAPER = "The paper's study"
# Outside Stanford, the docs quote the headline only at the paper's K.
SMALLER = "studies=[ranking,headline] study_definitions.headline.paper.K=[101]"
STEPS = [
    Step("Speed beside other solvers", "stanford/BENCHMARK.md", "benchmark data=stanford"),
    Step("The yardsticks' settings", "design_period/YARDSTICKS.md", "yardsticks period=design"),
    Step(
        "Trondheim's design set",
        "design_set_period/YARDSTICKS.md",
        "yardsticks period=design_set policies=[constant_reserve,reserve_by_risk]",
    ),
    # After those two, since its report quotes them.
    Step("Published benchmarks", "test_period/YARDSTICKS.md", "yardsticks"),
    Step(PAPER, "synthetic/REPORT.md", "reproduce data=synthetic"),
    Step(PAPER, "stanford/REPORT.md", "reproduce data=stanford"),
    Step(
        "Schemes by regret and time",
        "stanford/FRONTIER.md",
        "frontier data=stanford studies=[ranking,headline,demand_charge,months,kinds]",
    ),
    *(
        Step("Schemes by regret and time", f"{data}/FRONTIER.md", f"frontier data={data} {keys}")
        for data, keys in {
            "volatile": SMALLER,
            "spiky": SMALLER,
            "building": "plant=building studies=months",
            "home": "plant=home studies=months",
        }.items()
    ),
    Step("Without foresight", "stanford/UNCERTAINTY.md", "uncertainty data=stanford"),
    Step(
        "Without foresight",
        "volatile/UNCERTAINTY.md",
        "uncertainty data=volatile studies=campus speed.steps=0",
    ),
]

"""Write the suite's stored tables as Markdown and as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common import remarks
from ...common.markdown import escape, image, table
from ...common.stored import name_commit, read_runs, write_page
from .scores import entry_names

TRACKS = {"foresight": "With foresight", "learned": "With the learned forecast"}
FIGURES = {"time": "Score against time", "profile": "Performance profile", "cases": "By case"}
_TEX = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_TEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}


def write_report(results: Path, figures: Path) -> None:
    """Write `results`/SUITE.md, and LaTeX versions of its score tables in `results`/suite."""
    folder = results / "suite"
    runs, cases = read_runs(folder), read_table(folder / "cases.csv")
    board, by_case = (read_named(folder / f"{name}.csv") for name in ("leaderboard", "by_case"))
    parts = [
        f"# Leaderboard: {escape(results.name)}",
        *_caveats(runs, cases),
        _method(folder, runs),
    ]
    tex: dict[str, list[str]] = {"leaderboard": [], "by_case": []}
    for track, rows in board.groupby("track", sort=False):
        tables = _board(rows), score_matrix(by_case[by_case["track"] == track], rows).map(_score)
        parts += [f"## {TRACKS[str(track)]}", table(tables[0]), "Mean scores by case:"]
        parts.append(table(tables[1].reset_index()))
        for name, caption in FIGURES.items():
            parts.append(image(caption, figures / f"suite_{track}_{name}.png", results))
        for pieces, frame in zip(tex.values(), (tables[0], tables[1].reset_index()), strict=True):
            pieces.append(f"% {TRACKS[str(track)]}. {status(cases)}\n{latex(frame)}")
    sizes = cases.dropna(subset="track").drop(columns=["status", "notes"])
    parts += ["## Cases", table(sizes.rename(columns=lambda name: name.replace("_", " ")))]
    write_page(results / "SUITE.md", [*parts, *_failures(runs)])
    for name, pieces in tex.items():
        write_page(folder / f"{name}.tex", pieces)


def read_named(path: Path) -> pd.DataFrame:
    rows = read_table(path)
    return rows.assign(name=entry_names(rows))


def status(cases: pd.DataFrame) -> str:
    return str(cases["status"].iloc[0])


def score_matrix(by_case: pd.DataFrame, board: pd.DataFrame) -> pd.DataFrame:
    """Return one track's scores with a row for each scheme and a column for each test case.

    The rows are in the order of the leaderboard `board`.
    """
    scored = by_case.dropna(subset="score")
    matrix = scored.pivot(index="name", columns="case", values="score")
    return matrix.loc[board["name"], scored["case"].unique()].rename_axis("scheme")


def latex(frame: pd.DataFrame) -> str:
    """Return `frame` as a LaTeX `tabular` that needs no extra package."""

    def row(cells: Iterable[object]) -> str:
        texts = (" ".join(str(cell).split()) for cell in cells)
        special = r"[\\^~<>|\[*#$%&_{}]"
        escaped = (re.sub(special, lambda c: _TEX.get(c[0], f"\\{c[0]}"), text) for text in texts)
        return " & ".join(escaped) + r" \\"

    head = [rf"\begin{{tabular}}{{l{'r' * (frame.shape[1] - 1)}}}", r"\hline", row(frame)]
    body = map(row, frame.itertuples(index=False))
    return "\n".join([*head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _caveats(runs: pd.DataFrame, cases: pd.DataFrame) -> Iterator[str]:
    yield f"**{escape(status(cases))}**"
    lines = [
        f"- {escape(case)}: {escape(note)}"
        for case, notes in cases[["case", "notes"]].dropna().drop_duplicates().to_numpy()
        for note in notes.split("\n")
    ]
    lines += [
        f"- {escape(case)} is not scored in the track {track}, since `myopic` sets no unit there."
        for track, case in runs[runs["unit"].isna()][["track", "case"]].drop_duplicates().to_numpy()
    ]
    yield "\n".join(filter(None, [*lines, remarks.as_list(runs)]))


def _method(folder: Path, runs: pd.DataFrame) -> str:
    machines = ", ".join(map(escape, runs["machine"].dropna().unique()))
    mixed = " They come from several commands; `force=true` measures them side by side."
    return (
        "A score is regret in units of the regret of `myopic`, so lower is better: 0 is perfect "
        "foresight, and 1 gains nothing from a long horizon. Even `full` scores above 0, since it "
        "sees only to the end of its horizon. Intervals are 95% bootstrap intervals "
        "over the scenarios. Two schemes differ if the interval of their paired difference leaves "
        "out 0. *Blocks* is the mean size of a scheme's plans. Times are the policy's alone, as a "
        f"geometric mean over the cases, on {machines}.{mixed * (runs['run_id'].nunique() > 1)} "
        f"`dhmpc suite` generated this page from the tables in `suite/`, at {name_commit(folder)}."
    )


def _board(rows: pd.DataFrame) -> pd.DataFrame:
    def between(low: str, high: str) -> pd.Series:
        return rows[low].map(_score) + " to " + rows[high].map(_score)

    shown = {"scheme": rows["name"], "score": rows["score"].map(_score)}
    shown["95% interval"] = between("low", "high")
    if "versus" in rows and rows["versus"].notna().all():
        shown[f"difference from {rows['versus'].iloc[0]}"] = rows["difference"].map(_score)
        shown["its 95% interval"] = between("difference_low", "difference_high")
    shown["blocks"] = rows["blocks"].map(lambda count: "" if pd.isna(count) else f"{count:.0f}")
    shown["ms a step"] = rows["step_ms"].map(lambda ms: "" if pd.isna(ms) else f"{ms:.2f}")
    return pd.DataFrame(shown | {"failures": rows["failures"]})


def _score(value: float) -> str:
    return f"{round(value, 4) + 0.0:.4f}" if abs(value) < 0.1 else f"{value:.3f}"


def _failures(runs: pd.DataFrame) -> list[str]:
    failed = runs.assign(scheme=entry_names(runs)).dropna(subset="error")
    if failed.empty:
        return []
    rows = failed.groupby(["track", "case", "scheme"], sort=False).agg(
        scenarios=("scenario", lambda numbers: ", ".join(map(str, numbers))),
        error=("error", "first"),
    )
    lead = "Each of these runs scores 10. `summary.csv` has the error of every scenario."
    return ["## Failures", lead, table(rows.reset_index())]

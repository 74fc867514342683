"""Redraw every figure and rewrite every report from stored results, without running a study."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import logging
from pathlib import Path

from omegaconf import DictConfig

from dhmpc_core.runs import experiment

from .common.settings import flag
from .common.style import figures_folder
from .studies.registry import STUDIES
from .studies.report.pages import find_results, report_own_page, report_study
from .studies.report.reference import compare

log = logging.getLogger(__name__)


@experiment("report")
def run(cfg: DictConfig) -> None:
    data_name = None if flag(cfg, "all_data") else str(cfg.data.name)
    for results in find_results(Path(cfg.results_dir), data_name):
        figures = figures_folder(cfg, results.name)
        report_study(results, figures, cfg.draw)
        for study in STUDIES:
            if study.title:
                report_own_page(study.name, results, figures, cfg.draw)
        pages = ", ".join(sorted(page.name for page in results.glob("*.md")))
        log.info("The reports are in %s (%s), and the figures in %s", results, pages, figures)
        if cfg.get("reference") is not None:
            log.info("%s", compare(results, Path(str(cfg.reference)).expanduser()))


if __name__ == "__main__":
    run()

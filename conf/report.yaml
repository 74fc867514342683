# All figures and REPORT.md, from what the experiments stored in results_dir.
# Only data, results_dir, figures_dir and draw matter here.
defaults:
  - common
  - _self_

# All figures and reports, from what the experiments stored in results_dir.
# Of the common keys, only data, results_dir, figures_dir and draw matter here.
defaults:
  - common
  - _self_

all_data: false # true takes every data set in results_dir, whatever `data` is
reference: null # a table to compare the paper's study with; `make reproduce` gives results/reference.csv

# What every experiment shares.
defaults:
  - _self_
  - data: synthetic
  - plant: hvac
  - forecast: perfect
  - parallel: local
  - schemes
  - scale: paper

n_jobs: -1  # worker processes; -1 is every core
seed: 0
hide_present: false  # closed loops move before they see the present step; the first day is then history
# The days after a run whose optimal cost tells what the run's last state is worth. By default this
# is the longer of horizon_days and the scale's own horizon, cut to the data that is left.
tail_days: null
results_dir: ${hydra:runtime.output_dir}  # a new folder a run, so that a trial replaces nothing
figures_dir: ${results_dir}/figures
cache_dir: cache  # finished work, kept for reuse
force: false  # compute again what the store already holds
draw: true  # draw the experiment's figures when it ends
figure_style: report  # journal: a column's width, smaller type, and no titles

hydra:
  run:
    dir: outputs/${hydra.job.name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: multirun/${hydra.job.name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
    handlers:
      file:
        encoding: utf-8
    root:
      level: INFO
    loggers:
      fontTools: {level: ERROR}
      distributed: {level: WARNING}

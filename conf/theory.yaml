# The theorems' bounds beside what is measured, on a small system and on the plant.
defaults: [common, _self_]

# A step with a prior takes time in proportion to the horizon, so this study is coarser and shorter.
step_minutes: 15
days: ${theory_sizes.${scale_name}.days}

bound_stages: 672  # the plant's bounds use at most this much of the first scenario's horizon
disturbance: 0.1  # added to each state at the middle stage, as a share of its range

leaks: ${theory_sizes.${scale_name}.leaks}  # share of each state lost in an hour
rho_hours: ${theory_sizes.${scale_name}.rho_hours}  # horizons; those past the data are left out

theory_sizes:
  paper: {days: 7, leaks: [0, 0.01, 0.1, 0.5], rho_hours: [3, 6, 12, 24, 48, 96, 168, 336, 672]}
  quick: {days: 0.5, leaks: [0, 0.1], rho_hours: [3, 12, 48]}

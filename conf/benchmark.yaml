# Speed and memory against the peers: see docs/performance.md. Nothing here is cached or parallel.
defaults:
  - common
  - _self_

parts: [coarse, direct, cold, warm, live, horizon, long, wide, wide_grids, quadratic, switches] # what is measured
scenarios: ${by_scale.${scale_name}.scenarios} # where in the data the solvers are timed
peers: [gurobi, linprog, cvxpy] # besides the hand-written highspy loop, which always runs
cold_peers: [piqp, clarabel, hipo, ipx, simplex] # the solvers that take full LPs without a warm start
patience: 3 # a peer on a full LP is stopped at this many times the fastest one's time
solve_seconds: 60 # the time limit of any peer's solve, and of ours in the part `horizon`
steps: ${by_scale.${scale_name}.steps} # warm steps of each solver in each scenario
burst: ${by_scale.${scale_name}.burst} # consecutive steps before the next solver's turn
direct_steps: ${by_scale.${scale_name}.direct_steps} # warm steps of the direct LP
hard_steps: ${by_scale.${scale_name}.hard_steps} # warm steps of each hard plant in each scenario
live_steps: ${by_scale.${scale_name}.live_steps} # steps with a fresh forecast in each scenario
noise_steps: ${by_scale.${scale_name}.noise_steps} # steps with noise on every stage's price
wide_plants: ${by_scale.${scale_name}.wide_plants} # those of the wide set that run
wide_steps: ${by_scale.${scale_name}.wide_steps} # warm steps of each of a wide plant's two loops
wide_samples: ${by_scale.${scale_name}.wide_samples} # how many of those PIQP solves too
large_steps: ${by_scale.${scale_name}.large_steps} # the same two, on the four largest plants
large_samples: ${by_scale.${scale_name}.large_samples}
kept_steps: ${by_scale.${scale_name}.kept_steps} # warm steps of each wide grid and each QP
revision: 0.1 # the share by which a day of fresh forecasts moves an hour's value
price_noise: 0.01 # the size of that noise, as a share of the price
long_days: ${by_scale.${scale_name}.long_days} # the long closed loop; the short ones run `days`
solve_days: ${by_scale.${scale_name}.solve_days} # the lengths of the single exact solves
time_compile: ${by_scale.${scale_name}.time_compile} # compile the kernels afresh, and time that

by_scale:
  paper:
    scenarios: [0, 4, 8]
    steps: 480
    burst: 120
    direct_steps: 10
    hard_steps: 120
    live_steps: 120
    noise_steps: 5
    wide_plants: [fleet_10, fleet_30, fleet_100, zones_5, zones_20, network_9, network_49, reserves_30]
    wide_steps: 48
    wide_samples: 4
    large_steps: 6
    large_samples: 1
    kept_steps: 24
    long_days: 182
    solve_days: [7, 30, 91, 365]
    time_compile: true
  quick:
    scenarios: [0]
    steps: 40
    burst: 10
    direct_steps: 5
    hard_steps: 20
    live_steps: 20
    noise_steps: 2
    wide_plants: [fleet_10, zones_5, network_9]
    wide_steps: 6
    wide_samples: 2
    large_steps: 2
    large_samples: 1
    kept_steps: 4
    long_days: 24
    solve_days: [2, 24]
    time_compile: false

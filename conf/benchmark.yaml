# Speed and memory against the peers: see docs/performance.md. Nothing here is cached or parallel.
defaults:
  - common
  - _self_

scenarios: ${by_scale.${scale_name}.scenarios} # where in the data the solvers race
peers: [gurobi, linprog, cvxpy] # besides the hand-written highspy loop, which always runs
steps: ${by_scale.${scale_name}.steps} # warm steps of each solver in each scenario
burst: ${by_scale.${scale_name}.burst} # consecutive steps before the next solver's turn
direct_steps: ${by_scale.${scale_name}.direct_steps} # warm steps of the direct LP in each scenario
long_days: ${by_scale.${scale_name}.long_days} # the long closed loop; the short ones run `days`
solve_days: ${by_scale.${scale_name}.solve_days} # the lengths of the single exact solves
time_compile: ${by_scale.${scale_name}.time_compile} # compile the kernels afresh, and time that

by_scale:
  paper:
    scenarios: [0, 4, 8]
    steps: 480
    burst: 120
    direct_steps: 10
    long_days: 365
    solve_days: [7, 30, 91, 365]
    time_compile: true
  quick:
    scenarios: [0]
    steps: 40
    burst: 10
    direct_steps: 5
    long_days: 24
    solve_days: [2, 24]
    time_compile: false

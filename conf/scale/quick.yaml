# @package _global_
# Small enough to try everything in about a minute. Its numbers say little about the paper's.
scale_name: quick
scenarios: 3
days: 2
K: 30
step_minutes: 5
horizon_days: 2

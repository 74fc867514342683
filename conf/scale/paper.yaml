# @package _global_
# The paper's case study: ten months at one minute, each step looking a week ahead.
scale_name: paper
scenarios: 10 # a count, or a list such as [0,5]
days: 30
K: 101
step_minutes: 1
horizon_days: 7

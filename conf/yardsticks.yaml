# Our bills on two published benchmarks: see docs/yardsticks.md.
# Each has its own data, plant and sizes, so the common keys for those play no part.
defaults:
  - common
  - _self_

period: test # the published periods; or design, the earlier data on which settings are chosen
yardsticks: [trondheim, solar_home] # one name or a list
policies: null # one name or a list; null is those of `tested`, or in the design period all
tested: [no_storage, rule, prescient, mean_day, recommended]
test_reruns: 0 # how often the test period was run again after a change of settings

# Besides no_storage, rule and prescient. A policy has horizon_hours, and may have:
#   forecast    a _target_, which is told what the benchmark declares known; Learned by default
#   plant       arguments of the plant's function in experiments/studies/yardsticks/plants.py
#   controller  arguments of dhmpc_core.Controller, as in schemes.yaml; exact by default
policy_definitions:
  trondheim:
    recommended: {horizon_hours: 168, plant: {days: 1, reserve: 24, worth: 0.0025}}
    no_reserve: {horizon_hours: 168, plant: {days: 1}}
  solar_home:
    recommended: {horizon_hours: 48}
    mean_day:
      horizon_hours: 24
      forecast: {_target_: dhmpc_core.experiments.studies.yardsticks.policies.MeanDay}
    no_put_off: {horizon_hours: 48, plant: {put_off: false}}
    with_reserve: {horizon_hours: 48, plant: {reserve: 0.5, worth: 0.01}}
    persistence: {horizon_hours: 48, forecast: {_target_: dhmpc_core.forecast.Persistence}}

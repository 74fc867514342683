# Our bills and scores on three published benchmarks: see docs/yardsticks.md.
# Each has its own data, plant and sizes, so the common keys for those play no part.
defaults:
  - common
  - _self_

period: test # the published periods; or design, the data on which settings are chosen
# period=design_set runs Trondheim from March 2020 to December 2021, with each pair of these factors.
design_set: {load: [0.8, 1, 1.2], spot: [1, 3]}
yardsticks: [trondheim, solar_home, citylearn] # one name or a list
policies: null # one name or a list; null is those of `tested`, or in the design period all
tested: [no_storage, rule, prescient, mean_day, perfect, mean, recommended]
# How often the test period was run again after a change of settings. The report states it.
test_reruns: 1

# Besides no_storage, rule and, but for citylearn, prescient. A policy has horizon_hours, and may have:
#   forecast    a _target_, which is told what the benchmark declares known; Learned by default
#   controller  arguments of dhmpc_core.Controller, as in schemes.yaml; exact by default
#   plant       not in citylearn: arguments of its function in experiments/studies/yardsticks/plants.py
#   risk_hours  in trondheim: the tier is a bound, and the risk of losing it is priced so far ahead
#   levels, efficiency, peak_share   in citylearn: see docs/yardsticks.md
policy_definitions:
  trondheim:
    recommended: &by_risk
      horizon_hours: 96
      risk_hours: 48
      plant: {days: 3, reserve: 0, worth: 0.0025} # a constant reserve may be added
    reserve_by_risk: *by_risk
    constant_reserve: {horizon_hours: 168, plant: {days: 1, reserve: 24, worth: 0.0025}}
    no_reserve: {horizon_hours: 168, plant: {days: 1}}
  solar_home:
    recommended: {horizon_hours: 48}
    mean_day:
      horizon_hours: 24
      forecast: {_target_: dhmpc_core.experiments.studies.yardsticks.policies.MeanDay}
      plant: {refill: false}
    no_put_off: {horizon_hours: 48, plant: {put_off: false}}
    with_reserve: {horizon_hours: 48, plant: {reserve: 0.5, worth: 0.01}}
    persistence: {horizon_hours: 48, forecast: {_target_: dhmpc_core.forecast.Persistence}}
  citylearn:
    recommended: {horizon_hours: 24, levels: 7}
    mean: {horizon_hours: 24}
    perfect: {horizon_hours: 24, forecast: {_target_: dhmpc_core.forecast.Perfect}}

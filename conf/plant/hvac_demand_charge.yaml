# The HVAC plant with Stanford's demand charge of 2016. Run it with step_minutes=15: bills use
# that interval.
defaults:
  - hvac
  - _self_

demand_rates: [5.95, 5.95, 7.40, 7.40, 7.40, 7.40, 7.40, 7.39, 7.39, 6.59, 6.59, 6.59]

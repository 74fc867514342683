# The HVAC plant with Stanford's demand charge of 2016. Its meter's interval is 15 minutes: give that
# as step_minutes, or with a shorter step as plant.interval_minutes.
defaults:
  - hvac
  - _self_

demand_rates: [5.95, 5.95, 7.40, 7.40, 7.40, 7.40, 7.40, 7.39, 7.39, 6.59, 6.59, 6.59]
interval_minutes: null # of the meter; null is one step
first_day: 1 # of each bill, which takes the rate of the month that it begins in

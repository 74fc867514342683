# Suite v1: every scheme on twelve fixed cases, scored and ranked. See docs/suite.md.
defaults:
  - common
  - _self_
  - override data: null # with plant=, the data of your own case
  - override plant: null # a plant of your own replaces the suite's cases
  - override forecast: null

schemes: all # a name or a list, such as [all,mine]; myopic always runs
K: 30 # one number or a list
cases: all # a name or a list
tracks: [foresight, learned]
split: test # design has other seeds and periods, for tuning
versus: null # the scheme that differences are taken from; by default full, or else myopic

# Each case has its own sizes. A value here replaces them, and the units are then measured anew.
scenarios: null
days: null
step_minutes: null
horizon_days: null

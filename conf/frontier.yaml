# What coarsening costs and what it saves: regret against K and against time a step.
defaults:
  - common
  - plant@plants.hvac: hvac
  - plant@plants.battery: battery
  - plant@plants.hvac_demand_charge: hvac_demand_charge
  - plant@plants.building: building
  - plant@plants.home: home
  - plant@plants.zones_20: zones
  - plant@plants.zones_tracking: zones
  - data@own_data.zones_20: building # these three keep to their own data, whatever data= is
  - data@own_data.zones_tracking: building
  - data@own_data.heat_pump: building
  - forecast@forecasts.perfect: perfect
  - forecast@forecasts.persistence: persistence
  - forecast@forecasts.noisy: noisy
  - _self_
  - override plant: null
  - override forecast: null

studies: [ranking, headline, forecast, demand_charge, kinds] # one name or a list

plants:
  zones_20: {zones: 20}
  zones_tracking: {tracking: true}
  heat_pump:
    _target_: dhmpc_core.experiments.studies.frontier.plants.heat_pump

# Each study has its own values of these keys, and of plant= and forecast=. A value given here
# replaces them in every study that runs.
schemes: null
K: null # one number or a list
scenarios: null
days: null
step_minutes: null

# A study runs every combination of its plants, forecasts, schemes, K and scenarios. Its sizes
# stand under the name of the scale.
study_definitions:
  ranking:
    plants: [hvac, battery]
    forecasts: [perfect]
    schemes: all # of scheme_definitions, a user's own included; no tree under a perfect forecast
    leave_out: [myopic, replan, two_layer, water_value, jittered] # of `all`; the suite ranks them
    paper: {K: [10, 30, 101], scenarios: [0, 2, 4, 6, 8], days: 7, step_minutes: 15}
    quick: {K: [10, 30], scenarios: 2, days: 0.5, step_minutes: 30}
  headline:
    plants: [hvac]
    forecasts: [perfect]
    schemes: [full, diffusing, move_blocking, aligned, adaptive_paper_blocks, adaptive]
    paper: {K: [30, 101], scenarios: 10, days: 30, step_minutes: 1}
    quick: {K: [30], scenarios: [0, 5], days: 1, step_minutes: 15}
  forecast:
    plants: [hvac]
    forecasts: [perfect, persistence, noisy]
    schemes: [full, diffusing_head2, aligned, adaptive]
    # Scenario 0 is left out: it starts where the data does, so persistence has no day to repeat.
    paper: {K: [30], scenarios: [1, 4, 7], days: 7, step_minutes: 15}
    quick: {K: [10], scenarios: [1], days: 1, step_minutes: 60}
  demand_charge:
    plants: [hvac_demand_charge]
    forecasts: [perfect]
    schemes: [full, equal_head2, diffusing_head2, move_blocking, aligned, adaptive, hourly]
    paper: {K: [30], scenarios: [0, 5], days: 30, step_minutes: 15}
    quick: {K: [10], scenarios: [5], days: 1, step_minutes: 60}
  months: # runs only if it is named
    plants: [hvac, battery, hvac_demand_charge]
    forecasts: [perfect]
    schemes: [full, diffusing_head2, adaptive]
    paper: {K: [30, 101], scenarios: 10, days: 30, step_minutes: 15}
    quick: {K: [10], scenarios: [0], days: 1, step_minutes: 60}
  kinds: # where does coarsening pay? An exact step of the wide LP or the MILP can take a second.
    plants: [hvac, zones_20, zones_tracking, heat_pump]
    forecasts: [perfect]
    schemes: [full, equal, full_then_sparse, diffusing]
    paper: {K: [30], scenarios: [0], days: 1, step_minutes: 15}
    quick: {K: [10], scenarios: [0], days: 0.25, step_minutes: 60}

# The adaptive grid was designed on the scenarios before this one.
first_held_out: 5

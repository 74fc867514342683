# What it costs not to know the future: regret by forecast and scheme, split into its causes.
defaults:
  - common
  - plant@plants.hvac: hvac
  - plant@plants.battery: battery
  - plant@plants.hvac_demand_charge: hvac_demand_charge
  - plant@plants.building: building
  - plant@plants.home: home
  - data@own_data.building: building # the houses keep to their own data, whatever data= is
  - data@own_data.home: home
  - forecast@forecasts.perfect: perfect
  - forecast@forecasts.persistence: persistence
  - forecast@forecasts.learned: learned
  - _self_
  - override plant: null
  - override forecast: null

studies: [campus, houses, demand_charge, bill_end] # one name or a list

# As in frontier.yaml, a value given here replaces that of every study that runs.
schemes: null
K: null
scenarios: null
days: null
step_minutes: null

# move_blocking has the blocks of fan and tree, and plans on the mean.
compared:
  perfect: [full, move_blocking, fan, tree]
  persistence: [full]
  learned: [full, move_blocking, fan, tree]

study_definitions:
  campus:
    plants: [hvac, battery]
    forecasts: [perfect, persistence, learned]
    schemes: ${compared}
    paper: {K: 30, scenarios: 10, days: 7, step_minutes: 15}
    quick: {K: 10, scenarios: [1], days: 1, step_minutes: 60}
  houses:
    plants: [building, home]
    forecasts: [perfect, persistence, learned]
    schemes: ${compared}
    paper: {K: 30, scenarios: [1, 3, 5, 8], days: 7, step_minutes: 60}
    quick: {K: 10, scenarios: [1], days: 1, step_minutes: 60}
  demand_charge:
    plants: [hvac_demand_charge]
    forecasts: [perfect, persistence, learned]
    schemes: ${compared}
    paper: {K: 30, scenarios: 10, days: 30, step_minutes: 15}
    quick: {K: 10, scenarios: [1], days: 1, step_minutes: 60}
  bill_end:
    plants: [hvac_demand_charge]
    forecasts: [perfect, learned]
    schemes:
      perfect: [full, full_to_bill_end, move_blocking, move_blocking_to_bill_end, tree, tree_to_bill_end]
      learned: [move_blocking, move_blocking_to_bill_end, tree, tree_to_bill_end]
    paper: {K: 30, scenarios: 10, days: 30, step_minutes: 60}
    quick: {K: 10, scenarios: [1], days: 1, step_minutes: 60}

scheme_definitions:
  full_to_bill_end: {grid: null, to_bill_end: true}
  move_blocking_to_bill_end:
    grid: ${..move_blocking.grid}
    blocks: end_state
    to_bill_end: true
  tree_to_bill_end:
    grid: ${..tree.grid}
    blocks: end_state
    tree: ${..tree.tree}
    to_bill_end: true

# Timed after the runs, with nothing else running: a tree's warm steps, against cold solves of its LP.
speed:
  plant: hvac
  steps: 48 # 0 times none
  K: 56
  tree: ${scheme_definitions.tree.tree}
  peers: [piqp, clarabel, ipx, simplex]

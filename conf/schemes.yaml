# @package _global_
# A scheme is the arguments of one dhmpc_core.Controller: grid, blocks, horizon, shifted_prior,
# time_limit, gap, extra_edges, recover, tree and to_bill_end.
# Or it is a _target_ that builds any dhmpc_core.Policy, with that target's arguments.
# A _target_ is given N, K and stages_per_hour if its signature names them, and a policy's also model.
# A value N, K or stages_per_hour is replaced by that number.
to_bill_end: false # under a peak charge, all schemes look to the bill's end; regret counts that far
scheme_definitions:
  # The paper's four controllers. It fixes only the first block to one stage (head: 1).
  full:
    grid: null
    gap: 1.0e-6 # with integers: the share by which a step's plan may cost more than the best
    time_limit: null # seconds a step; null is none, or 60 for a search for integers
    recover: false # steer a state that is outside its bounds back within them
    to_bill_end: ${to_bill_end}
  equal:
    grid: {_target_: dhmpc_core.equal_grid, head: 1}
  full_then_sparse:
    grid: {_target_: dhmpc_core.full_then_sparse_grid, head: 1}
  diffusing:
    grid: {_target_: dhmpc_core.diffusing_grid, head: 1}

  # A second one-stage block bounds the next state, so the first move cannot overrun a tank.
  equal_head2:
    grid: {_target_: dhmpc_core.equal_grid, head: 2}
  diffusing_head2:
    grid: {_target_: dhmpc_core.diffusing_grid, head: 2}
  diffusing_prior:
    grid: {_target_: dhmpc_core.diffusing_grid, head: 2}
    shifted_prior: true

  # Grids that follow the clock or the forecast.
  aligned:
    grid: {_target_: dhmpc_core.aligned_grid}
  adaptive:
    grid: {_target_: dhmpc_core.adaptive_grid, head: 1}
    blocks: end_state
    extra_edges: 32 # the maximum number of block edges that deadlines may add
  adaptive_paper_blocks:
    grid: {_target_: dhmpc_core.adaptive_grid, head: 2}

  # Stochastic MPC: fan is a two-stage program, and tree a multistage one. Both plan on a forecast's
  # members, where the other schemes take its mean. The key `tree` is a dhmpc_core.Tree.
  fan:
    grid: {_target_: dhmpc_core.diffusing_grid, head: 1}
    blocks: end_state
    tree: {members: 7, branches: null, risk: 0.0, tail: 0.1}
  tree:
    grid: {_target_: dhmpc_core.diffusing_grid, head: 1}
    blocks: end_state
    tree: {members: 16, branches: [2, 2, 2, 2], risk: 0.0, tail: 0.1}

  # Baselines.
  short:
    grid: null
    horizon: K
  hourly:
    grid: {_target_: dhmpc_core.clock_grid, period: stages_per_hour}
    blocks: end_state
  move_blocking:
    grid: {_target_: dhmpc_core.diffusing_grid, head: 1}
    blocks: end_state

  # Baselines that are policies. experiments/common/baselines.py describes them.
  myopic: {_target_: dhmpc_core.experiments.common.baselines.myopic, hours: 2}
  replan: {_target_: dhmpc_core.experiments.common.baselines.Replan, hours: 4}
  two_layer: {_target_: dhmpc_core.experiments.common.baselines.TwoLayer, hours: 4, firmness: 1}
  water_value: {_target_: dhmpc_core.experiments.common.baselines.TwoLayer, hours: 4, firmness: 0}
  jittered: {_target_: dhmpc_core.experiments.common.baselines.Jittered, size: 1.0e-6, seed: 0}

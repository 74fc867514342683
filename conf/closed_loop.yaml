# Each scheme controls the plant through each scenario: cost, regret and time.
defaults:
  - common
  - _self_

schemes: [full, equal, equal_head2, full_then_sparse, diffusing] # one name or a list
# Warm steps of the direct full LP that are timed, in each of two scenarios. 0 times none.
# null times up to 20, and stops each sample after two seconds. `dhmpc reproduce` sets 20.
direct_steps: null

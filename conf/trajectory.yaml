# One plan for the first horizon of each scenario, under each scheme and at full resolution.
defaults:
  - common
  - _self_

schemes: [equal, full_then_sparse, diffusing] # one name or a list; `full` is always added

# The true future, as in the paper.
_target_: dhmpc_core.forecast.Perfect

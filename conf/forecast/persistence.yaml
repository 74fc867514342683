# The last 24 observed hours, repeated.
_target_: dhmpc_core.forecast.Persistence

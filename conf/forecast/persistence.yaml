# The last 24 observed hours, repeated.
_target_: dhmpc_core.forecast.Persistence
known: {} # series known ahead, as in {price: '13:00', tariff: always}

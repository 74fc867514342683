# The true future with hourly errors that grow with lead time, redrawn every hour.
_target_: dhmpc_core.forecast.Noisy
seed: ${seed}
day_ahead_error: 0.1 # relative standard deviation 24 hours ahead
known: {} # series known ahead, as in {price: '13:00', tariff: always}

# The usual day and week of the history, pulled to the present measurement.
_target_: dhmpc_core.forecast.Learned
known: {} # series known ahead, as in {price: '13:00', tariff: always}
by_hour: false # true forecasts a series that is constant within each hour by the hour too

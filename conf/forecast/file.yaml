# Your own forecasts, from a file: see docs/forecasts.md.
_target_: dhmpc_core.forecast.Issued
known: {} # series known ahead, as in {price: '13:00', tariff: always}
minutes: null # how long a value holds; null is until the next of its issue
fallback: # for what the file does not cover
  _target_: dhmpc_core.forecast.Learned

table: # null means "as the file shows"
  path: null
  issued: null # a column, or [date, hour]
  valid: null # likewise
  member: null # a column
  # As under data:
  sheet: null
  encoding: null
  decimal: null
  missing: null
  block: null
  filter: null
  date_order: null
  year: null
  step: null
  timezone: null
  stamp_timezone: null
  stamp: null # of the valid time
  repeats: null
  shift: null
  series: {} # series.<name> takes column and unit

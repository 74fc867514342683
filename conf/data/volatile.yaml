# ERCOT's real-time prices from 2024-01-01 08:00 UTC on, over Stanford's loads from their first row.
defaults: [stanford, _self_]

name: volatile
source: volatile
timezone: UTC  # takes Stanford's stamps as they are
series:
  price:
    path: null  # from the folder in DHMPC_DATA or else downloaded once; or a file of yours
    column: price_usd_per_mwh
    unit: $/MWh
    filter: null
    shift: -2922d
  electric: null
  chilled_water: null
  hot_water: null

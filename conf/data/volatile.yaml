# ERCOT's real-time prices from 2024-01-01 08:00 UTC on, over Stanford's loads from their first row.
defaults: [stanford, _self_]

name: volatile
timezone: UTC  # takes Stanford's stamps as they are
series:
  price:
    path: ???  # your copy of the prices: see docs/data.md
    column: price_usd_per_mwh
    unit: $/MWh
    filter: null
    shift: -2922d
  electric: null
  chilled_water: null
  hot_water: null

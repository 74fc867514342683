# Your own CSV, Excel or Parquet files: see docs/your-data.md. Null means "as the file shows".
name: file  # of the folder of results, and on the figures
source: file

path: null
sheet: null
encoding: null
decimal: null  # point or comma
filter: null  # HB_NORTH, or {zone: HB_NORTH}
time: null  # a column, or [date, hour]
date_order: null  # dmy, mdy or ymd
timezone: null  # America/Chicago, or UTC-06:00
stamp: null  # start or end of the interval
repeats: null  # first, last or mean of two values for one time
shift: null  # -365d
max_gap_hours: null  # 6

# series.<name> takes column, unit, resample, constant, and any of the keys from path on.
series: {}

# Your own files: see docs/your-data.md. Null means "as the file shows".
name: file  # of the folder of results, and on the figures
source: file

path: null
sheet: null
encoding: null
decimal: null  # point or comma
missing: null  # -9999, or a list of such codes for no reading; [] for none
block: null  # 2 for the second table in the file
filter: null  # HB_NORTH, or {zone: HB_NORTH}; the rows of [day, night] are added up
layout: null  # day_a_row or interval_a_row
time: null  # a column, or several as in [date, hour]
date_order: null  # dmy, mdy or ymd
year: null  # of dates that have none
start: null  # 2024-01-01T00:00, for a table without times
step: null  # 1h, for such a table or for numbered intervals
timezone: null  # America/Chicago, or UTC-06:00: the run's clock, and that of stamps that state none
stamp_timezone: null  # in place of the zone that a header, a title or a column states
stamp: null  # start or end of the interval
repeats: null  # first, last or mean of two values for one time
shift: null  # -365d
max_gap_hours: null  # 6

# series.<name> takes column, unit, running_total, resample, constant, and the keys from path on.
series: {}

# An invented campus year with hourly prices.
name: synthetic
source: synthetic
seed: 0  # another seed draws another year
path: null  # takes none: a file is read with data=file
series: {}  # likewise

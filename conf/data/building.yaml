# An invented year of outside temperature and hourly prices, for plant=building.
name: building
source: building
seed: 0  # another seed draws another year
path: null  # takes none: a file is read with data=file
series: {}  # likewise

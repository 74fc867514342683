# An invented year of a household's load, panels and hourly prices, for plant=home.
name: home
source: home
seed: 0  # another seed draws another year
path: null  # takes none: a file is read with data=file
series: {}  # likewise

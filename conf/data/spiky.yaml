# The synthetic campus with heavy-tailed 15-minute prices.
name: spiky
source: spiky
seed: 0  # another seed draws another year
path: null  # takes none: a file is read with data=file
series: {}  # likewise

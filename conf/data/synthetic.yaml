name: synthetic
source: synthetic
seed: 0  # another seed draws another year

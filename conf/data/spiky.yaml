name: spiky
source: spiky
seed: 0  # another seed draws another year

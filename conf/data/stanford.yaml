name: stanford
source: stanford

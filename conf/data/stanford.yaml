# Stanford University's measured 2016, from the folder in DHMPC_DATA or else downloaded once.
defaults: [file, _self_]

name: stanford
source: stanford

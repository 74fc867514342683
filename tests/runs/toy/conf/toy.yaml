defaults: [common, _self_]

numbers: [1, 2, 3]
power: 2
offsets: null  # a file with one number to add
rule: null  # a user's function of the result
perturb_window: null
schemes: full

# How the effect of a disturbance decays with its lead time, and the paper's sampling: noise on a
# window of the first scenario's data, and what it does to the optimal plan.
defaults: [common, _self_]

decay:
  step_minutes: 60
  horizon_days: 7 # cut to two thirds of the data
  starts: ${oc.select:sensitivity_sizes.${scale_name}.starts,120} # operating points; 0 leaves the decay out
  plants: [hvac, battery, building, home, tracking_zones] # ours, compared on their own data

perturb_window: null  # any window within the horizon; null is 1 to 4, the paper's cases (i) to (iv)
window_minutes: 100
horizon_days: 1

# On the loads, in their unit. null takes sigma and load_sigmas from sensitivity_sizes, and shrinks
# them by powers of ten for loads that stay under 1000.
sigma: null
samples: ${sensitivity_sizes.${scale_name}.samples}

# The sweep: more sizes of noise, with fewer samples each. An empty list leaves that part out.
load_sigmas: null
price_sigmas: ${sensitivity_sizes.${scale_name}.price_sigmas}
sweep_samples: ${sensitivity_sizes.${scale_name}.sweep_samples}

price_series: null  # null: the series with a currency in their unit, or "price" in their name
load_series: null  # null: all others
scatter_controls: null  # two names; null: the first two controls that act on a state

sensitivity_sizes:
  paper: {starts: 240, sigma: 10, samples: 1000, sweep_samples: 25, load_sigmas: [1, 100, 1000], price_sigmas: [0.0001, 0.001, 0.01]}
  quick: {starts: 12, sigma: 10, samples: 20, sweep_samples: 4, load_sigmas: [1000], price_sigmas: [0.01]}

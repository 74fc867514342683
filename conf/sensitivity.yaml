# Noise on a window of the first scenario's data, and what it does to the optimal plan.
defaults: [common, _self_]

perturb_window: null  # 1 to 4 are the paper's cases (i) to (iv); null is all four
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
  paper: {sigma: 10, samples: 1000, sweep_samples: 25, load_sigmas: [1, 100, 1000], price_sigmas: [0.0001, 0.001, 0.01]}
  quick: {sigma: 10, samples: 20, sweep_samples: 4, load_sigmas: [1000], price_sigmas: [0.01]}

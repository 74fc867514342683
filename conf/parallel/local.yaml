# joblib's own pool of n_jobs processes.
backend: local

# A Dask cluster.
backend: dask
address: null  # of a running scheduler; null starts n_jobs workers on this machine
wait_seconds: 60  # for the scheduler, and then for its first worker

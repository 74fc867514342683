import numpy as np

import dhmpc_core as dh


def noisy_days(stages, step_minutes=15):
    """An hourly price that is at times negative, and a load with a daily cycle, from noon."""
    random, hours = np.random.default_rng(0), np.arange(stages) * step_minutes / 60
    values = {
        "price": random.normal(0.04, 0.025, int(hours[-1]) + 1)[hours.astype(int)],
        "electric": 25_000 + 3000 * np.cos(hours * np.pi / 12) + random.normal(0, 300, stages),
    }
    return dh.Series(values, step_minutes, np.datetime64("2016-02-29T12:00"))

"""Read the data of the CityLearn Challenge 2022: a year of 17 homes with solar panels.

The challenge publishes the homes in three groups, which it calls phases.
"""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from ...problem import Series
from . import published

URL = (
    "https://raw.githubusercontent.com/intelligent-environments-lab/CityLearn/"
    "a921a9916cd567759426c21b98d947d09c0c0992/citylearn/data/citylearn_challenge_2022_"
)
SHA256 = {
    "pricing.csv": "67b45c131be79bf7d7dadcc321ea0ffbe1ae8a09ceee198a0f6c22346b050bb6",
    "carbon_intensity.csv": "0fdd1247c5445a22b53a799f38d53e8254c939e8d0a978312107593c6c4c74c8",
    "Building_1.csv": "fe1d37a466ac79606270d877b283fb5f84f84f247d5600f88e0d012bf099b9cc",
    "Building_2.csv": "67081cfc1f57ffefc0dfaf739c355a61b3e709934b0efd6edacb682ed160dd87",
    "Building_3.csv": "17442ea0652e631d2483f6d5f11b4879185578fbfbeeb8496e2f65028fc9f3af",
    "Building_4.csv": "3c9dc744a9f95cb688ece5eb184c3e7e5d30a371672c3087f9236c6654509afc",
    "Building_5.csv": "aa38c42611296f7a5b07bf6eadf9d2c8e878b1267fbd734762599dcffa285252",
    "Building_6.csv": "a0db7470d058178d3d70dac1971628daa9f033181ab18202d0be9cd3d80f1253",
    "Building_7.csv": "a3c2c4f5b6ce6219d05ebaa85b6f6bdca65487ce390c666bd68d84de3bc718c4",
    "Building_8.csv": "5cb746bb75c3b0688bcc67f6276b229b5f6013b5c102bf75ccdbf2c629683a79",
    "Building_9.csv": "a0c572c4c11808197fb1819710ed7f472bf1b4c7f950b3d92b4a294c3b0eba36",
    "Building_10.csv": "0f3add6a16e32a8330021afb7edfd87dad1b300ee66b09e84ab91e6cafbcf52a",
    "Building_11.csv": "49c620c01d0cad9ee597c23a16c0145cdd3c58adc384741392d59c4871262bc7",
    "Building_12.csv": "b31125a6296e2210e65cc8205c0b0c243415fc23744a4964f243eff99b8f8881",
    "Building_13.csv": "011eaaa8fdcf985cf27f74bc367dd96195e2f9e2911115bc19a509989edebf10",
    "Building_14.csv": "30b73cc1d057092a83724856e871e36e858da868b9c72dde7b729c51e5ee8e45",
    "Building_15.csv": "b1a3822986769ddb4b1b86b136af51726a3427df450cb742d07ef3e9307d2e98",
    "Building_16.csv": "534e890c453bc639c4e55530f218235cf6127afcc7b7437506a3a68967e36dea",
    "Building_17.csv": "a93f5d2f2507ff736a2002d8f3b183e0e216019f4e0d8e0af99ed6305d6f9f93",
}
PHASES = {1: range(1, 6), 2: range(6, 11), 3: range(11, 18)}  # the homes of each
# The files have no dates. Their first row is the last hour of a Sunday, 31 July, as in 2016.
START = np.datetime64("2016-07-31T23:00")


def read() -> Series:
    """Return the hourly price, carbon intensity, and each home's load and solar power in kW."""
    (price,) = _columns(1, "pricing.csv", "Electricity Pricing [$]")
    (carbon,) = _columns(1, "carbon_intensity.csv", "kg_CO2/kWh")
    values = {"price": price, "carbon": carbon}
    names = "Equipment Electric Power [kWh]", "Solar Generation [W/kW]"
    for phase, homes in PHASES.items():
        for home in homes:
            load, sun = _columns(phase, f"Building_{home}.csv", *names)
            panels_kW = 5 if home == 4 or home >= 10 else 4
            values |= {f"load_{home}": load, f"solar_{home}": sun * panels_kW / 1000}
    return Series(values, 60, START)


def _columns(phase: int, file: str, *names: str) -> list[Floats]:
    import pandas as pd

    place = f"phase_{phase}/{file}"
    table = pd.read_csv(published.locate(f"citylearn/{place}", URL + place, SHA256[file]))
    return [table[name].to_numpy(float) for name in names]

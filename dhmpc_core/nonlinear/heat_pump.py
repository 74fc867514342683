"""A heat pump whose efficiency falls as its tank gets warmer."""

import numpy as np

from ..equations.equations import Equations
from ..models.checks import amount
from .plant import Plant

KELVIN = 273.15
APPROACH = 5  # K by which the condenser is warmer than the tank
WARMEST_SOURCE = 15  # degC; warmer air gains nothing, which keeps the efficiency finite
TANK_CAPACITY, ROOM_CAPACITY = 1.16, 10  # kWh/K
TANK_LOSS, CELLAR = 0.005, 15  # kW/K, and the degC around the tank


def heat_pump(
    power: float = 4,
    efficiency: float = 0.45,
    radiator: float = 0.5,
    loss: float = 0.2,
    penalty: float = 1,
) -> Plant:
    """A heat pump charges a tank of 1,000 litres, from which a radiator heats a room.

    The tank should stay within 25 to 60 degC, and the room within 20 to 23. The plant reads the
    series `price` and `outside`.

    Args:
        power: The largest electric power, in kW.
        efficiency: The share of Carnot's coefficient of performance that the pump reaches.
        radiator: In kW/K, from the tank to the room with the valve wide open.
        loss: In kW/K, from the room to the outside.
        penalty: In $ for each K and hour outside a band.

    Returns:
        The plant.

    Raises:
        InputError: A number is negative, or the efficiency is above 1.
    """
    given = {"power": power, "radiator": radiator, "loss": loss, "penalty": penalty}
    checked = {name: amount(name, value) for name, value in given.items()}
    return Plant(tank_and_room, efficiency=amount("efficiency", efficiency, 1), **checked)


def tank_and_room(
    m: Equations, power: float, efficiency: float, radiator: float, loss: float, penalty: float
) -> None:
    price, outside = m.series("price", "$/kWh"), m.series("outside", "degC")
    tank, room = m.state("tank", "degC", start=40), m.state("room", "degC", start=21)
    electricity = m.control("electricity", "kW", lower=0, upper=power)
    valve = m.control("valve", lower=0, upper=1)
    lift = tank + APPROACH - np.minimum(outside, WARMEST_SOURCE)
    pumped = efficiency * (tank + APPROACH + KELVIN) / lift * electricity
    radiated = radiator * valve * (tank - room)
    m.rate(tank, (pumped - radiated - TANK_LOSS * (tank - CELLAR)) / TANK_CAPACITY)
    m.rate(room, (radiated - loss * (room - outside)) / ROOM_CAPACITY)
    for state, lowest, highest in ((tank, 25, 60), (room, 20, 23)):
        m.require(state >= lowest, penalty=penalty)
        m.require(state <= highest, penalty=penalty)
    m.cost(price * electricity)

# A four-hour battery on a campus of 20 to 35 MW. docs/plant.md has the equations.
_target_: dhmpc_core.models.Battery

capacity: 40000 # kWh
power: 10000 # kW, either way
charge_efficiency: 0.95
discharge_efficiency: 0.95
self_discharge: 0 # share lost in a day
initial_fill: 0.5
import_limit: 45000 # kW
export_limit: 10000 # kW
penalty: 45 # $/kWh beyond those limits
exclusive: false # true: an on/off control keeps it from charging and discharging at once

# A home with panels, a battery and a car, for data=home. docs/plant.md has the equations.
_target_: dhmpc_core.models.Home

battery: 10 # kWh
battery_power: 5 # kW, either way
efficiency: 0.95 # of charging, and of discharging
car: 50 # kWh
charger: 7 # kW
trip: 12 # kWh a day
import_limit: 14 # kW
export_limit: 4 # kW
penalty: 10 # $/kWh of load unmet, or of charge that the car lacks
exclusive: false # true: on/off controls keep the battery and the meter to one direction at a time

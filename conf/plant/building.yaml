# A house with a heat pump, for data=building. docs/plant.md has the equations.
_target_: dhmpc_core.models.Building

heat_pump: 12 # kW of heat
air_capacity: 2 # kWh/K
mass_capacity: 25 # kWh/K
coupling: 1.5 # kW/K between air and mass
loss: 0.25 # kW/K from the air to the outside
coolest: 20 # degC, from 06:00 to 22:00
setback: 3 # K less at night
warmest: 24 # degC
penalty: 2 # $ a K and hour outside the band

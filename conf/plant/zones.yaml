# A row of rooms, for data=building. docs/plant.md has the equations.
_target_: dhmpc_core.models.Zones

zones: 5
tracking: false # true: comfort is a square around the setpoint, and not a band
heat_pump: 4 # kW of heat for each room
air_capacity: 0.5 # kWh/K
mass_capacity: 6 # kWh/K
coupling: 0.4 # kW/K between a room's air and its mass
wall: 0.1 # kW/K between neighbours
loss: 0.06 # kW/K to the outside
setpoint: 21 # degC
band: 1 # K either side
penalty: 0.5 # $ an hour for each K outside the band, or each K^2 off the setpoint

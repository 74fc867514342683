# A heat pump whose efficiency depends on its tank, for data=building. It needs the extra
# `nonlinear`. docs/nonlinear.md has the equations.
_target_: dhmpc_core.nonlinear.heat_pump

power: 4 # kW of electricity
efficiency: 0.45 # of Carnot's coefficient of performance
radiator: 0.5 # kW/K from the tank to the room
loss: 0.2 # kW/K from the room to the outside
penalty: 1 # $ a K and hour outside a band

# The paper's central plant, sized as Stanford's. docs/plant.md has the equations and the sources.
_target_: dhmpc_core.models.HVAC

# Capacities, kW
chillers: 42200
heat_recovery: 26400
boilers: 53200
towers: 90000
dump: 36100
chilled_water_flow: 63300
hot_water_flow: 35200

# Tanks, kWh, and the share of them that is full at the start
chilled_water_tank: 316500
hot_water_tank: 175800
initial_fill: 0.5

# kW (water: gal/h) for each kW of a unit's load
chiller_power: 0.1296
chiller_heat: 1.13
heat_recovery_power: 0.3773
heat_recovery_heat: 1.367
boiler_power: 0.0068
boiler_gas: 1.176
tower_power: 0.0105
tower_water: 0.51

water_price: 0.009 # $/gal
gas_price: 0.018 # $/kWh
penalty: 45 # $/kWh of load unmet or exceeded
demand_rates: null # $/kW of a month's peak: one rate, or twelve from January
tank_loss: 0 # share of a tank lost in a day
chiller_ramp: null # kW an hour, up or down, from standstill at the start

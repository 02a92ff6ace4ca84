"""The columns of numbers in technologies.csv and plants.csv."""

_COSTS = ("capital_cost", "maintenance_cost", "variable_cost")
_STORAGE = ("storage_gwh", "min_storage_gwh", "release_gwh", "pump_cost")

TECHNOLOGY_NUMBERS = (*_COSTS, "co2_t_per_mwh", "availability", "charge_rate", "efficiency")
PLANT_NUMBERS = ("existing", "potential", *_STORAGE, "unit_size", "fixed_cost", *TECHNOLOGY_NUMBERS)
SHARES = ("availability", "efficiency")

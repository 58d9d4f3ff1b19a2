"""`flowsheet`: the Pyomo model itself."""

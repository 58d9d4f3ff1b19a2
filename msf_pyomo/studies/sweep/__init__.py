"""`sweep`: many steady states or optima."""

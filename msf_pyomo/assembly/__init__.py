"""Pyomo models of a plant: units joined by arcs, the controls, and the quantities by name."""

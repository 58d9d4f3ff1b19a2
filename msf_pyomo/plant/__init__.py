"""Quantities and units, the plant file, and users' tables."""

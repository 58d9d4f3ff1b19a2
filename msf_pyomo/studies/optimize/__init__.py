"""`optimize`: the best steady state."""

"""`optimize_transition`: the best change of load."""

"""`calibrate`: a plant fitted to its readings."""

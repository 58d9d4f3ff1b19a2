"""Studies: functions from a plant to a result."""

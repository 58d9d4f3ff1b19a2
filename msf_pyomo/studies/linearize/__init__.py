"""`linearize`: the linear dynamics."""

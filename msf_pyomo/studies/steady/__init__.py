"""`solve`: the steady state."""

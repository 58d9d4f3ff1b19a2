"""IDAES unit models. Each is time-indexed, and each of its equations is a named constraint."""

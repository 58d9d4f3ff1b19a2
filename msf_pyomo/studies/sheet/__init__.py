"""A plant from its heat-balance sheet."""

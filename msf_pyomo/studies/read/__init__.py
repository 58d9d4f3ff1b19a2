"""Showing what the studies see of a table."""

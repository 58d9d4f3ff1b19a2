"""The plant file, and what a call holds and limits."""

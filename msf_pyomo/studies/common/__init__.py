"""What studies share that is not about a result."""

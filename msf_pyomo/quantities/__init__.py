"""The vocabulary: each name with its unit, range and typical size, and how it is shown."""

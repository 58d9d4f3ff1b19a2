"""When to clean the tubes."""

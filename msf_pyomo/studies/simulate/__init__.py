"""`simulate`: a transient."""

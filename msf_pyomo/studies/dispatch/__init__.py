"""`dispatch`: sharing a demand among the distillers of a station."""

"""`flexibility`: where a plant or another model stays operable, after Tarifa et al. (2009)."""

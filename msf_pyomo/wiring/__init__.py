"""Who sets each input of a transient: the user, a PI loop or a controller."""

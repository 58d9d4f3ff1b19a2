"""From Pyomo to compiled functions to IPOPT. Nothing here knows of desalination."""

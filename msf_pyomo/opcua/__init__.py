"""Advice on set-points, from and to the nodes of an OPC UA server."""

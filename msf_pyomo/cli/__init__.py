"""The msf command: one thin module a command."""

"""Result types, their tables and their plots."""

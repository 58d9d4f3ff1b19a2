"""A plant's equations as functions, names and arrays, and finding their steady states."""

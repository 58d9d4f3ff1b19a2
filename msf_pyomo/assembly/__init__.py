"""Units joined into a flowsheet, with its specification, first guess and scaling."""

"""`setpoints`: supervisory advice."""

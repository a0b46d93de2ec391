"""A flowsheet superstructure as a Problem."""

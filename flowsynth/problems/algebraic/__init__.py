"""A case of variables, constraints and an objective alone, as a problem for synthesis."""

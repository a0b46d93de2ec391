"""The expressions of a case file, as trees that are evaluated and never executed."""

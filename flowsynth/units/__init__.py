"""Unit types: one class each, from which the schema and the reference page follow."""

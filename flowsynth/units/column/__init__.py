"""The rigorous column: its equations, their solution, and the unit type."""

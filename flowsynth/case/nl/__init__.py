"""AMPL .nl files, read as algebraic cases."""

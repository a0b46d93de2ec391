"""Continuous optimisation: SLSQP, with Ipopt behind it."""

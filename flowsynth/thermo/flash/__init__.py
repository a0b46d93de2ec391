"""Vapour-liquid equilibrium at any two specifications, with exact derivatives."""

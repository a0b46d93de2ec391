"""The only modules that import chemicals and thermo. They are reached through `lookup`."""

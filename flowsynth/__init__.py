"""Process synthesis: the best flowsheet in a superstructure, from one YAML file."""

"""MINLP decomposition over any Problem."""

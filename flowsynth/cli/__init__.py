"""The flowsynth command."""

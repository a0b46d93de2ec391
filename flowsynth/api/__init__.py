"""The Python API, and the steps of a run that the commands share with it."""

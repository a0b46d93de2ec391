"""A Case as the Problem that synthesis solves."""

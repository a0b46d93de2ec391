"""Alembic's script directory. Imported only when a history is older than this version."""

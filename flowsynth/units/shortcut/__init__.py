"""The shortcut column."""

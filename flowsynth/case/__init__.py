"""From a file to a frozen, checked Case."""

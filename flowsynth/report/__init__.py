"""Results for people: terminal, diagram and HTML."""

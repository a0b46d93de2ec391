"""Components, property models and flashes."""

"""Results for a terminal 80 columns wide."""

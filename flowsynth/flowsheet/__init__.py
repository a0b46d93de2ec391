"""The sequential modular simulator."""

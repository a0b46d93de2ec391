"""The process flow diagram of a superstructure, as SVG."""

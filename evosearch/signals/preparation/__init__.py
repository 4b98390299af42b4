"""Filtering, cleaning and windowing of the signal."""

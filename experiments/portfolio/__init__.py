"""Mines the networks that a search starts from."""

"""Measurements of models that run live: what causality costs, and how they bear drift."""

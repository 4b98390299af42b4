"""Adapting a network to a new subject with few labels or none, after Dash et al. 2019."""

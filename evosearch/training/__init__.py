"""Fit a stack of members of one network. `job` and `metrics` do without PyTorch."""

"""What a model reads: its loss of accuracy when a part of the signal is taken away."""

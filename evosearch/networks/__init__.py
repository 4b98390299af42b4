"""Blueprints to PyTorch: a plain network to export, and a fast stack to train."""

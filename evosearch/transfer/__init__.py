"""Experiments on the locked test set: benchmark, baselines, ablation, and their statistics."""

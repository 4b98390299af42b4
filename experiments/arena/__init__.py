"""The arena, nine real tasks against standard pipelines: `python -m experiments.arena`."""

"""The arena, eleven real tasks against standard pipelines: `python -m experiments.arena`."""

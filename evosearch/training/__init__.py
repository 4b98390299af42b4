"""What a worker does with a job. `job` and `metrics` do without PyTorch."""

"""Networks as plain data, and as the PyTorch modules that train and are exported."""

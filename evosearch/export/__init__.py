"""The model folder: written, checked, and used on new recordings. Only writing needs PyTorch."""

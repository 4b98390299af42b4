"""Checks on the data that was read, which give warnings and change no sample."""

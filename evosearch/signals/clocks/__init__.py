"""The sampling rate of a recording, and the gaps in it."""

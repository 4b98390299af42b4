"""Which channels of a recording are signal, and what unit they are in."""

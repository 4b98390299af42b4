"""Which channels of a recording are used."""

"""The Python API: the names of the top-level package, and all that the command line calls."""

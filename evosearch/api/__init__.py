"""What stands behind the names of the top-level package."""

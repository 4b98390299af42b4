"""The first study file that `evosearch init` writes for a folder of recordings."""

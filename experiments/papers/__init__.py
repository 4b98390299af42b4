"""The three papers as experiments. They use only the public names of `evosearch`."""

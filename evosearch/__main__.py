"""`python -m evosearch`."""

from evosearch.cli import main

main()

"""Evolutionary architecture search for transfer learning on biosignals.

The names in `__all__` are the public interface. Subpackages may change between versions.
The examples in their docstrings go on from those of docs/python.md, which define `study`,
`source`, `target`, `X`, `y`, `run` and `model`.
"""

import lazy_loader

__version__ = "0.1.0"
# Each name of __init__.pyi is imported on first use, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

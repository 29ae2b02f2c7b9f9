"""partfem's framework: finite elements for machine parts.

The names in `__all__`, which `__init__.pyi` lists, and those that the modules of `fem.handbook` list, are the public
interface. They load on first use, so that the command starts quickly.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

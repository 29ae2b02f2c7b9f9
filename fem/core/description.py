"""The base of everything that describes a model."""

from typing import Any

import numpy as np


def _shown(value: Any) -> str:
    """Return an attribute as a repr shows it: a long array by its length, and a function by its name."""
    if isinstance(value, np.ndarray):
        return repr(tuple(value.tolist())) if value.size <= 3 else f"<{len(value)} values>"
    return f"<{getattr(value, '__name__', 'function')}>" if callable(value) else repr(value)


class Description:
    """A part of a model's description, which shows itself as the call that made it.

    A job names a subclass by its name in snake case, and gives the parameters of its constructor as keys. The class
    attribute `job_type` sets another name, and ``job_type = None`` keeps the class out of jobs. It is not inherited.
    """

    def __repr__(self) -> str:
        arguments = (f"{name}={_shown(value)}" for name, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(arguments)})"

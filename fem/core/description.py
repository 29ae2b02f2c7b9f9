"""The base of everything that describes a model."""

from typing import Any

import numpy as np


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return repr(tuple(value.tolist())) if value.size <= 3 else f"<{len(value)} values>"
    return f"<{getattr(value, '__name__', 'function')}>" if callable(value) else repr(value)


class Description:
    """Shows itself as the call that made it."""

    def __repr__(self) -> str:
        given = (f"{name}={_shown(value)}" for name, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"

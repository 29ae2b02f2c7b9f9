"""Converts and checks the dimensions that a part is given."""

from typing import Any

from fem import as_number


def read_lengths(part: Any, *names: str) -> None:
    """Replace a frozen dataclass's fields by their values in mm, which must be positive."""
    for name in names:
        object.__setattr__(part, name, as_number(getattr(part, name), "mm", name, positive=True))

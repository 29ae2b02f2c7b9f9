"""The base class of loads."""

from fem.core.description import Description


class Load(Description):
    """Adds a force or a temperature to a step."""

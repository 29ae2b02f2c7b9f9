"""The base classes of supports and multi-point constraints."""

from fem.core.description import Description
from fem.structure.points import Target, target


class Constraint(Description):
    """Ties unknowns to the ground or to each other. `label` is the name under which its reaction is reported."""

    @property
    def label(self) -> str:
        return type(self).__name__.lower()


class Support(Constraint):
    def __init__(self, region: Target) -> None:
        self.region = target(region)

    @property
    def label(self) -> str:
        return self.region if isinstance(self.region, str) else self.region.name

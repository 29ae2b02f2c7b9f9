"""Frictionless supports and planes of symmetry."""

from fem.constraints.constraint import Support
from fem.core.errors import require


class Sliding(Support):
    """Lets a face, flat or curved, slide along itself without friction, and stops it leaving or entering its seat."""

    def __init__(self, region: str) -> None:
        require(isinstance(region, str), f"{type(self).__name__} needs the name of a face, not {region!r}.")
        super().__init__(region)


class Symmetry(Sliding):
    """A flat face that is a plane of mirror symmetry."""

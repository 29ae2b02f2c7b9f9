"""Supports: restraints against the ground. In 2D and in axisymmetry (x radial, y axial) there is no z."""

import re

from fem.constraints.constraint import Support
from fem.core.errors import choose, require
from fem.core.units import Value
from fem.mesh.mesh import Where
from fem.structure.points import ROTATIONS, TRANSLATIONS, Target, number_or_function


class Fixed(Support):
    """Holds a region still: wholly, or in components such as "x" or "yz"; for a remote point also "x y z rz"."""

    def __init__(self, region: Target, components: str | None = None) -> None:
        super().__init__(region)
        self.components = None
        if components is not None:
            require(isinstance(components, str), f"components is a string such as 'xy', not {components!r}.")
            named = re.findall(r"r?[^\s,]", components)
            require(named, "components is empty. Name some, such as 'xy', or leave it out to hold them all.")
            self.components = tuple(choose("component", name, TRANSLATIONS + ROTATIONS) for name in named)


class Prescribed(Support):
    """Moves a region by the components given, each a number or a function of the coordinates. The rest stay free.

    The rotations, in radians, are for remote points.
    """

    def __init__(
        self,
        region: Target,
        *,
        x: Value | Where | None = None,
        y: Value | Where | None = None,
        z: Value | Where | None = None,
        rx: Value | None = None,
        ry: Value | None = None,
        rz: Value | None = None,
    ) -> None:
        super().__init__(region)
        given = zip(TRANSLATIONS + ROTATIONS, (x, y, z, rx, ry, rz), strict=True)
        self.values = {
            name: number_or_function(value, "rad" if name in ROTATIONS else "mm", name)
            for name, value in given
            if value is not None
        }
        require(self.values, f"Prescribed({self.label!r}) moves nothing. Give a component, such as x=0.1.")

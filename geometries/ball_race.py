"""A ball in the straight groove of a thrust ring.

They touch at the origin, with z up through the ball, x across the groove and y along it. The mesh is the quarter with
x, y >= 0, of the ball's lower half and of half a pitch of the ring. Its bodies are "ball" and "race", and its faces
"ball_surface", "equator", "groove", "base", "x_plane", "y_plane" and "pitch_plane".
"""

from dataclasses import dataclass
from math import inf, pi, sqrt

import numpy as np

from fem import Cad, Mesh, join
from fem.core.errors import require
from geometries.outline import Outline, read_lengths

PITCH = 1.1
SHOULDER = 0.2


@dataclass(frozen=True)
class BallRace:
    """`conformity` is the groove's radius over the ball's diameter; infinity makes the race flat.

    `ring_depth` is under the ball. The shoulders stand 0.2 diameters above that, and the balls 1.1 diameters apart.
    """

    ball_diameter: float = 150.0
    conformity: float = 0.525
    ring_width: float = 190.0
    ring_depth: float = 76.6

    def __post_init__(self) -> None:
        read_lengths(self, "ball_diameter", "ring_width", "ring_depth")
        require(
            self.conformity >= 0.503,
            "conformity is the groove's radius over the ball's diameter, and must be 0.503 or more, not "
            f"{self.conformity:g}.",
        )
        for name in ("ring_width", "ring_depth"):
            require(
                0.02 <= getattr(self, name) / self.ball_diameter <= 20, f"{name} must be 0.02 to 20 ball diameters."
            )

    @property
    def groove_half_width(self) -> float:
        radius = self.conformity * self.ball_diameter
        height = SHOULDER * self.ball_diameter
        reach = sqrt(height * (2 * radius - height))
        return reach if reach < 0.495 * self.ring_width else self.ring_width / 2

    def height(self, x: float) -> float:
        """Of the groove."""
        radius = self.conformity * self.ball_diameter
        return x**2 / (radius + sqrt(radius**2 - x**2))

    def _refine(self, cad: Cad, a: float, b: float, size: float, growth: float, radius: float) -> None:
        """Over the quarter ellipse, on a surface that rises with `radius` across the groove."""
        along = np.linspace(0, 1, int(3 * a / size) + 2)
        for share in np.linspace(0, 1, 7):
            x = 1.08 * a * along
            cad.refine(
                np.column_stack([x, 1.08 * b * share * np.sqrt(1 - along**2), x**2 / (2 * radius)]),
                size,
                within=size,
                growth=growth,
            )

    def ball(self, a: float, b: float, scale: float) -> Mesh:
        radius = self.ball_diameter / 2
        with Cad() as cad:
            # The sphere's poles lie on x, away from the contact.
            solid = [(3, cad.occ.addSphere(0, 0, 0, radius, angle1=0, angle2=pi / 2, angle3=pi / 2))]
            cad.occ.rotate(solid, 0, 0, 0, 0, 1, 0, pi / 2)
            cad.occ.translate(solid, 0, 0, radius)
            cad.name("ball_surface", "face", lambda x, y, z: x**2 + y**2 + (z - radius) ** 2 > 0.999 * radius**2)
            for name, plane in (("equator", {"z": radius}), ("x_plane", {"x": 0}), ("y_plane", {"y": 0})):
                cad.name(name, "face", **plane)
            self._refine(cad, a, b, scale * b / 4, 0.5 * scale, radius)
            cad.refine([(0, 0, 0)], scale * b / 6, within=b / 2)
            return cad.mesh(scale * radius / 4)

    def race(self, a: float, b: float, scale: float, coarse: bool = False) -> Mesh:
        """`coarse` leaves the contact unresolved, for the stress at the base alone."""
        half = self.ring_width / 2
        reach = self.groove_half_width
        length = PITCH * self.ball_diameter / 2
        flat = self.conformity > 1e5
        radius = self.conformity * self.ball_diameter
        top = 0.0 if flat else self.height(reach)
        outline = Outline((0.0, 0.0)).to((reach, top), None if flat else (0.0, radius)).to((half, top))
        with Cad() as cad:
            outline.to((half, -self.ring_depth)).to((0.0, -self.ring_depth))
            cad.occ.extrude([(2, outline.face(cad.occ, lambda x, z: (x, 0.0, z)))], 0, length, 0)
            cad.name("groove", "face", lambda x, y, z: (z > -1e-6 * half) & (x < 1.0001 * reach))
            cad.name("base", "face", z=-self.ring_depth)
            for name, plane in (("x_plane", {"x": 0}), ("y_plane", {"y": 0}), ("pitch_plane", {"y": length})):
                cad.name(name, "face", **plane)
            self._refine(cad, a, b, scale * b / (1.5 if coarse else 5), 0.45 * scale, inf if flat else radius)
            if not coarse:
                axis = np.outer(np.linspace(0, 1, 60), [0, 0, -1])
                cad.refine(1.3 * b * axis, scale * b / 10, within=b / 4, growth=0.3 * scale)
                cad.refine(min(a, self.ring_depth) * axis, scale * b / 2.5)
            cad.refine([(0, 0, -self.ring_depth)], scale * self.ring_depth / 8, within=self.ring_depth / 2, growth=0.25)
            return cad.mesh(scale * self.ball_diameter / 8)

    def mesh(self, a: float, b: float, scale: float = 1.0) -> Mesh:
        """Graded to a contact ellipse with the semi-axes `a` and `b`. `scale` multiplies every cell size."""
        return join({"ball": self.ball(a, b, scale), "race": self.race(a, b, scale)})

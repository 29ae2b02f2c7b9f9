"""The pressure of a liquid at rest."""

from collections.abc import Iterator

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.core.errors import require
from fem.core.units import Value, Vector, positive, vector
from fem.dofs.dof_map import DofMap
from fem.loads.pressure import Pressure
from fem.mesh.mesh import Where
from fem.structure.symmetries import ModelSymmetry, Sectors, unlike_in_sectors

_DENSEST = 1e-7  # tonne/mm^3, seven times mercury


class Hydrostatic(Pressure):
    """The pressure of a liquid: density x gravity x the depth below its free surface, and nothing above that.

    At finite strain it follows its faces, and each place keeps the pressure of its first depth.

    Parameters
    ----------
    region : str
        The faces that the liquid can wet, or edges in 2D. They may reach above it.
    density : float or str
        The liquid's, in tonne/mm^3; or text with a unit, such as "1000 kg/m^3".
    surface : vector
        Any point of the free surface, in mm.
    gravity : vector
        The acceleration of gravity, which points down, in mm/s^2; each component may be text with a unit.

    Examples
    --------
    >>> water = fem.Hydrostatic("inside", "1000 kg/m^3", surface=(0, 0, 2000), gravity=(0, 0, "-9.81 m/s^2"))
    """

    is_controllable = False

    def __init__(self, region: str, density: Value, surface: Vector, gravity: Vector) -> None:
        self.region = region
        self.density = positive(density, "tonne/mm^3", "density")
        self.surface = vector(surface, "mm", "surface")
        self.gravity = vector(gravity, "mm/s^2", "gravity")
        require(
            self.density < _DENSEST,
            f"A density of {self.density:.3g} tonne/mm^3 is beyond any liquid. Give its unit, as in '1000 kg/m^3'.",
        )
        require(self.gravity.any(), "gravity cannot be zero. With z upwards it is (0, 0, -9810).")

    def _pressure(self, *coordinates: Floats) -> Floats:
        places = in_space(np.stack(coordinates, axis=-1))
        return np.asarray(self.density * (places - self.surface) @ self.gravity).clip(0)

    @property
    def value(self) -> Where:  # type: ignore[override]
        """The pressure in MPa, as a function of the coordinates."""
        return self._pressure

    def force(self, dofs: DofMap) -> Floats:
        require(
            dofs.dim == 3 or not (self.gravity[2] or (dofs.structure.axisymmetric and self.gravity[0])),
            f"The gravity of the liquid on {self.region!r} must lie in the plane of a 2D model, and in axisymmetry "
            "along y. Otherwise use a 3D mesh.",
        )
        return super().force(dofs)

    def _largest_pressure(self, dofs: DofMap) -> float:
        return float(self._pressure(*dofs.mesh.points[dofs.mesh.nodes(self.region)].T).max())

    def warnings_in(self, dofs: DofMap) -> Iterator[str]:
        if not self._largest_pressure(dofs):
            yield f"All of {self.region!r} lies above its liquid. Check the surface, and that gravity points down."
        if np.linalg.norm(self.gravity) <= 10:
            yield f'The gravity of the liquid on {self.region!r} is in mm/s^2. Write 9810, or "9.81 m/s^2".'

    def notes_in(self, dofs: DofMap) -> Iterator[str]:
        pressure = self._largest_pressure(dofs)
        depth = pressure / self.density / np.linalg.norm(self.gravity)
        yield f"The liquid on {self.region!r} is up to {depth:.4g} mm deep, where it presses with {pressure:.4g} MPa."

    def check_symmetry(self, symmetry: ModelSymmetry, dofs: DofMap) -> Iterator[str]:
        if not symmetry.admits(self.gravity, rotation=False):
            subject = f"The liquid on {self.region!r}"
            require(not isinstance(symmetry, Sectors), unlike_in_sectors(subject))
            yield f"{subject} does not share {symmetry.words}. If that face only slides, use Sliding."

    @property
    def scaled_quantity(self) -> str:
        """What a load factor multiplies, in words."""
        return f"the density of the liquid on {self.region!r}"

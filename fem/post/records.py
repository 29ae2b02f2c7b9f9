"""The small values that a result answers with."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fem.core.arrays import Floats, place
from fem.core.units import Vector, vector


def two_figures(value: float) -> str:
    """Return the value to two significant figures, as "120" rather than "1.2e+02"."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:g}"


@dataclass(frozen=True, eq=False)
class Resultant:
    """A force and a moment about a point, as `Result.reaction` and `Result.section` return them.

    Parameters
    ----------
    force : ndarray
        (x, y, z), in N.
    moment : ndarray
        (x, y, z) about `origin`, in N mm.
    origin : ndarray, default (0, 0, 0)
        In mm.

    Examples
    --------
    >>> print(fem.Resultant(np.array([0, 100.0, 0]), np.zeros(3)).about((-20, 0, 0)))
    force (0, 100, 0) N, moment (0, 0, 2000) N mm about (-20, 0, 0)
    """

    force: Floats
    moment: Floats
    origin: Floats = field(default_factory=lambda: np.zeros(3))

    def about(self, point: Vector) -> "Resultant":
        """Return the same resultant, with its moment taken about another point.

            new moment = moment + (origin - point) x force

        Parameters
        ----------
        point : sequence of float
            In mm.

        Returns
        -------
        Resultant
            With `point` as its origin.
        """
        origin = vector(point, "mm", "point")
        return replace(self, moment=self.moment + np.cross(self.origin - origin, self.force), origin=origin)

    def __str__(self) -> str:
        return f"force {place(self.force)} N, moment {place(self.moment)} N mm about {place(self.origin)}"


@dataclass(frozen=True, eq=False)
class Peak:
    """A field's extreme value and its place, as `Result.peak` returns it. `float(peak)` is its value.

    Parameters
    ----------
    field : str
        The field's name.
    value : float
        In `unit`.
    unit : str
        Such as "MPa". It is empty for a dimensionless field, and for a deck.
    point : ndarray
        The node at which it lies, on the undeformed mesh, in mm.
    regions : tuple of str
        The regions that hold that node, the lowest in dimension first.
    error_estimate : float, optional
        The discretisation error as estimated from this one mesh, in `unit`. Only what follows from an elastic stress
        at small strain has one, and only if it is not singular.
    singular : str, default ""
        If the value is unbounded as the mesh is refined, the cause in words.
    doubt : str, default ""
        If `error_estimate` cannot be trusted, the reason in words, such as that the cells are too large for a notch.
    fallback : str, default ""
        If `error_estimate` rests on patch recovery and not on a submodel, the reason in words. It is then rougher.
    """

    field: str
    value: float
    unit: str
    point: Floats
    regions: tuple[str, ...]
    error_estimate: float | None = None
    singular: str = ""
    doubt: str = ""
    fallback: str = ""

    @property
    def trusted(self) -> bool:
        """Whether it has an `error_estimate`, and there is no `doubt` about that."""
        return self.error_estimate is not None and not self.doubt

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        text = f"{self.value:.4g}"
        if self.error_estimate is not None:
            text += f" +/- {two_figures(self.error_estimate)}"
        if self.unit:
            text += f" {self.unit}"
        text = f"{self.field} {text} at {place(self.point)}"
        if self.regions:
            text += f" in {self.regions[0]!r}"
        if self.singular:
            text += f"; singular, from {self.singular}"
        if self.doubt:
            text += f"; the error may be far larger, as {self.doubt}"
        return text


@dataclass(frozen=True, eq=False)
class PathValues:
    """A field along a straight line, as `Result.path` returns it.

    Parameters
    ----------
    distance : ndarray
        Of each sample from the start, in mm.
    points : ndarray
        The coordinates of each sample, in mm.
    values : ndarray
        The field at each sample, in its own unit. A vector or a tensor has a row for each.
    """

    distance: Floats
    points: Floats
    values: Floats


# The values of the field "contact_state". It is 0 at a node that is on no pair's first side.
OPEN = 1
SLIDING = 2
STUCK = 3


@dataclass(frozen=True, eq=False)
class ContactValues:
    """The state of a contact or a tie at the corner nodes of its first side, as `Result.contact` returns it.

    Parameters
    ----------
    force : Resultant
        The whole force that the pair exerts on its first side, in N, and its moment about the origin, in N mm.
    points : ndarray
        The nodes, on the undeformed mesh, in mm. Each array below has a row for each.
    forces : ndarray
        The nodal forces (x, y, z), in N.
    pressure : ndarray
        The normal traction, positive in compression, in MPa.
    shear : ndarray
        The magnitude of the tangential traction, in MPa.
    gap : ndarray
        The normal distance to the second side, in mm.
    slip : ndarray
        The length of the path that the node has slid while closed, in mm.
    state : ndarray of str
        "open", "sliding" or "stuck".
    """

    force: Resultant
    points: Floats = field(repr=False)
    forces: Floats = field(repr=False)
    pressure: Floats = field(repr=False)
    shear: Floats = field(repr=False)
    gap: Floats = field(repr=False)
    slip: Floats = field(repr=False)
    state: NDArray[np.str_] = field(repr=False)

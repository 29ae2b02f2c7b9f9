"""Solves on a sequence of meshes whose sizes the study gives, and estimates each quantity's error from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fem.adapt.extrapolation import Rates, sequence_error
from fem.adapt.loop import Plan, solve_on_meshes
from fem.core.arrays import Floats
from fem.core.errors import InputError, require, unknown
from fem.core.units import positive, whole
from fem.post.records import Peak
from fem.post.report_items import Quantity
from fem.post.result import Result

Spots = Sequence[tuple[ArrayLike, float]]
Measurements = Mapping[str, Peak | Quantity]
_Sizes = tuple[float, Spots]
_Solved = tuple[Result, Measurements]

# The cells at a hot spot are halved each time, and its error is taken to fall no faster than they do.
_AT_HOT_SPOTS = Rates(assumed=2.0, fastest=2.0)


@dataclass(eq=False)
class Refinement:
    """What `refine` found on each mesh. The lists are in the order in which the meshes were solved.

    Parameters
    ----------
    result : Result
        That of the mesh which is reported: by default the last.
    reported : int, default 0
        The index of that mesh in the lists.
    scales : list of float, optional
        Each mesh's factor on all cell sizes.
    spots : list, optional
        Each mesh's hot spots: pairs of rows of points and a cell size, in mm.
    dofs : list of int, optional
        Each mesh's number of degrees of freedom.
    measurements : list of mapping, optional
        Each mesh's peaks and quantities, by name.
    """

    result: Result
    reported: int = 0
    scales: list[float] = field(default_factory=list)
    spots: list[Spots] = field(default_factory=list)
    dofs: list[int] = field(default_factory=list)
    measurements: list[Measurements] = field(default_factory=list)

    def _measured(self, name: str, index: int) -> Peak | Quantity:
        if name not in self.measurements[index]:
            raise unknown(f"quantity of mesh {index + 1}", name, self.measurements[index])
        return self.measurements[index][name]

    def values(self, name: str) -> Floats:
        """Return a quantity's value on each mesh.

        Parameters
        ----------
        name : str
            As `solve` named it.

        Returns
        -------
        ndarray
            A number or a row for each mesh, in the quantity's unit.
        """
        values = [self._measured(name, index).value for index in range(len(self.scales))]
        require(
            len({np.shape(value) for value in values}) == 1,
            f"The length of {name} changes with the mesh, so the meshes cannot be compared. Read it at fixed points.",
        )
        return np.array(values, dtype=float)

    def peak(self, name: str) -> Peak:
        """Return a peak as `solve` gave it on the mesh that is reported, with its place and its regions.

        Parameters
        ----------
        name : str
            As `solve` named it.

        Returns
        -------
        Peak
        """
        peak = self._measured(name, self.reported)
        if not isinstance(peak, Peak):
            raise InputError(f"{name} is no peak. Ask for its quantity.")
        return peak

    def quantity(self, name: str) -> Quantity:
        """Return a quantity on the mesh that is reported, with the error that the sequence of meshes shows.

        Parameters
        ----------
        name : str
            As `solve` named it.

        Returns
        -------
        Quantity
            It is as `solve` gave it if it is singular, or if there is no other mesh to compare with.
        """
        measured = self._measured(name, self.reported)
        quantity = Quantity.of(measured) if isinstance(measured, Peak) else measured
        follows_spots = isinstance(measured, Peak) and any(len(spots) for spots in self.spots)
        meshes = list(range(len(self.scales))) if follows_spots else self._one_mesh_per_scale()
        if quantity.singular or len(meshes) == 1:
            return quantity
        meshes = meshes[: meshes.index(self.reported) + 2][-3:]
        rates = _AT_HOT_SPOTS if follows_spots else Rates.of_scales([self.scales[index] for index in meshes])
        single_mesh_error = quantity.error_estimate or 0.0
        is_finest = meshes[-1] == self.reported
        error = sequence_error(self.values(name)[meshes], rates, single_mesh_error, of_previous=not is_finest)
        if follows_spots and is_finest and isinstance(measured, Peak) and measured.trusted and not measured.fallback:
            # The change before the last guards against two meshes that agree by luck. So does a submodel, and better.
            error = min(error, sequence_error(self.values(name)[meshes[-2:]], rates, single_mesh_error))
        return replace(quantity, error_estimate=error)

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Every `quantity`, by name."""
        return {name: self.quantity(name) for name in self.measurements[self.reported]}

    def _one_mesh_per_scale(self) -> list[int]:
        """Return the last mesh of each scale, or else the reported one, from coarse to fine."""
        by_scale = {scale: index for index, scale in enumerate(self.scales)}
        by_scale[self.scales[self.reported]] = self.reported
        return [by_scale[scale] for scale in sorted(by_scale, reverse=True)]


@dataclass
class _GivenSizes(Plan[_Sizes, _Solved]):
    """See `refine`. `refinement` is None until a mesh is solved."""

    scales: Sequence[float]
    find_spots: Callable[[Refinement], Spots] | None
    until: Callable[[Refinement], bool] | None
    extra: int
    reported: int | None
    refinement: Refinement | None = None

    @property
    def _count(self) -> int:
        return len(self.refinement.scales) if self.refinement else 0

    def next_mesh(self) -> _Sizes | None:
        if self.refinement is None:
            return self.scales[0], ()
        is_extra = self._count >= len(self.scales)
        if self._count >= len(self.scales) + self.extra or (is_extra and self.until and self.until(self.refinement)):
            return None
        scale = self.scales[-1 if is_extra else self._count]
        return scale, self.find_spots(self.refinement) if self.find_spots else ()

    def progress(self) -> str:
        return f"Mesh {self._count + 1} of {max(len(self.scales), self._count + 1)}"

    def record(self, sizes: _Sizes, solved: _Solved) -> None:
        require(
            isinstance(solved, tuple)
            and len(solved) == 2
            and isinstance(solved[0], Result)
            and isinstance(solved[1], Mapping)
            and all(isinstance(measured, Peak | Quantity) for measured in solved[1].values()),
            "The function that is refined must return a Result, and a dict that gives each name a Peak or a Quantity.",
        )
        scale, spots = sizes
        result, measurements = solved
        index = self._count
        refinement = self.refinement or Refinement(result)
        if self.reported is None or index <= self.reported:
            refinement.result = result
            refinement.reported = index
        refinement.scales.append(scale)
        refinement.spots.append(spots)
        refinement.dofs.append(result.description["dofs"])
        refinement.measurements.append(measurements)
        self.refinement = refinement


def refine(
    solve: Callable[[float, Spots], tuple[Result, Measurements]],
    scales: Sequence[float],
    *,
    spots: Callable[[Refinement], Spots] | None = None,
    extra: int = 0,
    until: Callable[[Refinement], bool] | None = None,
    reported: int | None = None,
) -> Refinement:
    """Solve on a given sequence of meshes, and estimate each quantity's error from them (a mesh convergence study).

    It is for a study that knows where its part needs small cells. `converge` chooses the meshes itself, and has the
    same formula for the error. With two meshes whose scales are in the ratio q, and a change d between them::

        error = 1.25 |d| / (q - 1)

    With three, the error is taken to fall at the rate seen, but no faster than q^2. For a peak that is refined at
    `spots`, 2 stands for both q and q^2. A value's own `error_estimate` is added as the root of the squares.

    Parameters
    ----------
    solve : callable
        Takes a factor on all cell sizes, and the hot spots, which are empty at first. It meshes, solves, and returns
        the `Result` and a dict that gives each name a `Peak` or a `Quantity`.
    scales : sequence of float
        For each mesh in turn, the factor by which `solve` is to multiply all its cell sizes.
    spots : callable, optional
        Takes the `Refinement` so far, and returns the next mesh's hot spots: pairs of rows of points and the cell
        size round them, in mm. It should halve that size each time. A `Peak` is then compared on all the meshes, and
        a `Quantity` only on those that differ in scale.
    extra : int, default 0
        The most further meshes at the last scale, each with new `spots`.
    until : callable, optional
        Takes the `Refinement` so far, and returns whether it has settled, so that no `extra` mesh is needed.
    reported : int, optional
        The index in `scales` of the mesh whose result and values are reported; by default the last that is solved.

    Returns
    -------
    Refinement
        Its `quantities` have their `error_estimate`.

    Examples
    --------
    A thick cylinder under pressure, whose hoop stress at the bore is 5/3 of the pressure:

    >>> def cylinder(scale, spots):
    ...     grid = np.dstack(np.mgrid[10 : 20 : (8 / scale + 1) * 1j, 0:2:3j])
    ...     mesh = fem.from_grids([grid], "quad9").named("bore", "edge", lambda r, y: r == 10)
    ...     mesh = mesh.named("base", "edge", lambda r, y: y == 0)
    ...     model = fem.Model(mesh, fem.Elastic(210_000, 0.3), formulation="axisymmetric")
    ...     result = model.solve(fem.Static(fem.Symmetry("base"), fem.Pressure("bore", 60)))
    ...     return result, {"hoop": result.peak("stress_zz")}
    >>> hoop = fem.refine(cylinder, [1, 0.5, 0.25]).quantity("hoop")
    >>> abs(hoop.value - 100) < hoop.error_estimate < 1
    True
    """
    require(callable(solve), "refine needs a function that meshes and solves, so that it can call it again.")
    require(np.ndim(scales) == 1 and len(scales), "scales is a list with a factor for each mesh, such as [1.5, 1].")
    extra = whole(extra, "extra", least=0)
    require(spots or not extra, "An extra mesh would be the same as the last. Give spots, or more scales.")
    if reported is not None:
        reported = whole(reported, "reported", least=0, most=len(scales) - 1)
    plan = _GivenSizes([positive(scale, "", "a scale") for scale in scales], spots, until, extra, reported)
    solve_on_meshes(lambda sizes: solve(*sizes), plan)
    assert plan.refinement
    return plan.refinement

"""Refines a part's mesh round its hot spots until the peak stress settles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from fem import Chart, Check, Peak, Quantity, Result, Series, announce
from geometries.outline import Spots

SETTLED = 0.03
SETTLES = "the same model on another mesh"
_SPARE_PASSES = 2
_RIVALS = 0.85


def mesh_convergence(name: str, change: float, allowed: float) -> Check:
    """The check that a value changes by no more than `allowed` between two meshes. Both are in per cent."""
    return Check(name, change, 0, allowed, "partfem", SETTLES, unit="%", absolute=True, kind="self")


@dataclass(frozen=True)
class Refined:
    """The finest result, and the peak and the count of unknowns on each mesh."""

    result: Result
    peaks: list[Peak]
    unknowns: list[int]

    @property
    def quantity(self) -> Quantity:
        """The error estimate is the change in the last pass, and at least half the change in the pass before it."""
        values = [peak.value for peak in self.peaks[-3:]]
        changes = [abs(after - before) for before, after in pairwise(values)]
        if not changes:
            return Quantity.of(self.peaks[-1])
        return Quantity(values[-1], "MPa", max(changes[-1], changes[0] / 2))

    @property
    def settled(self) -> bool:
        last = self.peaks[-1].value
        before = self.peaks[-2].value
        return abs(last / before - 1) <= SETTLED / 2 and (self.quantity.error_estimate or 0.0) <= SETTLED * last

    def checks(self) -> list[Check]:
        if len(self.peaks) < 2:
            return []
        change = 100 * (self.peaks[-1].value / self.peaks[-2].value - 1)
        return [mesh_convergence("peak_von_mises: change in the last refinement", change, 100 * SETTLED)]

    def chart(self) -> Chart:
        series = Series("peak von Mises stress", self.unknowns, [peak.value for peak in self.peaks], "both")
        return Chart(
            "Convergence of the peak",
            "unknowns",
            "MPa",
            [series],
            "Each mesh halves the cells round the hot spots of the one before.",
        )


def refine(
    solve: Callable[[float, Spots], Result], peak_of: Callable[[Result], Peak], radii: Mapping[str, float], passes: int
) -> Refined:
    """`solve` takes a scale of all cell sizes and the spots to refine. `radii` gives each notch's radius, by region.

    Every notch that comes near the peak is refined, since a coarse mesh can rank them wrongly.
    """
    peaks: list[Peak] = []
    unknowns: list[int] = []
    spots: Spots = ()
    for index in range(passes + _SPARE_PASSES + 1):
        announce(f"Mesh {index + 1} of {max(passes, index) + 1}")
        result = solve(1.0 if index >= passes else 1.9 if index == 0 else 1.4, spots)
        peaks.append(peak_of(result))
        unknowns.append(result.description["dofs"])
        if index >= passes and (passes == 0 or Refined(result, peaks, unknowns).settled):
            break
        sizes = {name: radius / 5 / 2**index for name, radius in radii.items() if name in result.mesh.regions}
        rivals = [name for name in sizes if result.peak("von_mises", name).value >= _RIVALS * peaks[-1].value]
        spots = [
            (result.hot_spots("von_mises", name, spacing=10 * sizes[name], count=6), sizes[name]) for name in rivals
        ]
        spots = spots or [(peaks[-1].point[None], min(sizes.values()))]
    return Refined(result, peaks, unknowns)

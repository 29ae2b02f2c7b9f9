"""A temperature load at the integration points, and the borders across which it jumps."""

from collections.abc import Sequence

import numpy as np

from fem.core.arrays import Flags, Floats, Ints, place
from fem.core.errors import require
from fem.core.units import Value
from fem.loads.load import Load
from fem.mesh.cells import Block
from fem.mesh.mesh import Mesh, Where, evaluate
from fem.mesh.rules import Rule
from fem.structure.points import number_or_function
from fem.structure.structure import Structure

_MOST_LEVELS = 50
# A function that its nodal values miss by this fraction of its range changes too abruptly for the mesh.
_ABRUPT = 0.2


class Temperature(Load):
    """The rise above the initial, stress-free temperature: a number, a function, or a value for each node.

    With `region`, only the cells of that body are heated. Several temperature loads add up.
    """

    def __init__(self, rise: Value | Where | Floats, region: str | None = None) -> None:
        self.rise = np.array(rise, dtype=float) if np.ndim(rise) else number_or_function(rise, "K", "temperature rise")  # type: ignore[arg-type]
        self.region = region


def _evaluated(load: Temperature, places: Floats) -> Floats:
    assert callable(load.rise)
    return np.broadcast_to(np.asarray(evaluate(load.rise, places, "temperature"), dtype=float), len(places))


class TemperatureField:
    """The rise that one load gives.

    It is interpolated from the nodes, unless it is a function that is level within each cell: that one jumps at the
    cells' borders, as a load on a region does.
    """

    def __init__(self, load: Temperature, mesh: Mesh) -> None:
        self.heated: Flags = np.full(mesh.cell_count, load.region is None)
        if load.region is not None:
            region = mesh.region(load.region)
            require(
                region.dim == mesh.dim, f"A temperature needs a whole body, and {load.region!r} is a {region.kind}."
            )
            self.heated[region.members] = True
        self.nodal = _evaluated(load, mesh.points) if callable(load.rise) else np.asarray(load.rise, dtype=float)
        require(
            self.nodal.shape in ((), (len(mesh.points),)),
            f"A temperature needs one value for each of the {len(mesh.points)} nodes.",
        )
        require(np.isfinite(self.nodal).all(), "Some temperatures are not finite numbers.")
        self.by_cell: Floats | None = None if self.nodal.ndim else self.nodal * self.heated
        self.warning: str | None = None
        if callable(load.rise) and np.ptp(self.nodal):
            self._look_for_jumps(load, mesh)

    def _look_for_jumps(self, load: Temperature, mesh: Mesh) -> None:
        levels, spreads, misses = np.zeros((3, mesh.cell_count))
        centres = np.zeros((mesh.cell_count, mesh.dim))
        for block in mesh.blocks:
            shape = block.type.values(block.type.quadrature(2)[0])
            places = shape @ mesh.points[block.nodes]
            inside = _evaluated(load, places.reshape(-1, mesh.dim)).reshape(len(block), -1)
            levels[block.cells] = inside[:, 0]
            spreads[block.cells] = np.ptp(inside, axis=1)
            misses[block.cells] = np.abs(inside - self.nodal[block.nodes] @ shape.T).max(axis=1)
            centres[block.cells] = places.mean(axis=1)
        misses *= self.heated
        if not spreads[self.heated].any() and len(np.unique(levels)) <= _MOST_LEVELS:
            self.by_cell = levels * self.heated
        elif misses.max() > _ABRUPT * np.ptp(self.nodal):
            self.warning = (
                f"The temperature changes abruptly within a cell near {place(centres[misses.argmax()])}, so the stress "
                "there is smeared. Refine the mesh there, or split the body and give each part its own Temperature."
            )

    def at_points(self, structure: Structure, block: Block, rule: Rule) -> Floats:
        if self.by_cell is not None:
            return np.repeat(self.by_cell[block.cells], len(rule.weights))
        return structure.at_points(self.nodal, block, rule) * np.repeat(self.heated[block.cells], len(rule.weights))


def temperatures_reached(structure: Structure, steps: Sequence[Sequence[TemperatureField]]) -> Floats:
    """Samples of the range through which the steps' fields can take the model."""
    lowest = min([0.0, *(sum(field.nodal.min(initial=0) for field in fields) for fields in steps)])
    highest = max([0.0, *(sum(field.nodal.max(initial=0) for field in fields) for fields in steps)])
    initial = structure.initial_temperature
    return np.unique(np.linspace(initial.min() + lowest, initial.max() + highest, 33))


def continuous_zones(mesh: Mesh, steps: Sequence[Sequence[TemperatureField]]) -> Ints:
    """For each cell, the number of a zone within which the temperature is continuous in every step."""
    signatures: list[Floats] = []
    for fields in filter(None, steps):
        signatures.append(sum((f.by_cell for f in fields if f.by_cell is not None), np.zeros(mesh.cell_count)))
        signatures += [field.heated.astype(float) for field in fields if field.by_cell is None]
    varying = [signature for signature in signatures if np.ptp(signature)]
    if not varying:
        return np.zeros(mesh.cell_count, dtype=int)
    return np.unique(np.column_stack(varying), axis=0, return_inverse=True)[1].ravel()

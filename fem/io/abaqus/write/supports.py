"""The restraints of all steps as *BOUNDARY and *EQUATION.

A deck's equations have no right side, and last through all steps. So a row that has a value, or that some step lacks,
gets one more term: a node of its own, which a step holds at that value or leaves free.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array

from fem.core.arrays import Flags, Floats
from fem.core.errors import require
from fem.dofs.constraint_handler import FLOATING, ConstraintHandler
from fem.dofs.equations import EXACT
from fem.io.abaqus.write.cards import Lines, card, real, wrapped
from fem.io.abaqus.write.dofs import Freedoms
from fem.io.abaqus.write.equations import Terms, solved_for

Row = tuple[tuple[int, float], ...]


def _floating(restraints: ConstraintHandler) -> Flags:
    return np.array([label == FLOATING for label in restraints.labels])[restraints.owners]


def _held(restraints: ConstraintHandler) -> Floats:
    """Each unknown's value, or NaN if no row holds it alone."""
    matrix = restraints.matrix
    values = np.full(restraints.dofs.size, np.nan)
    single = np.flatnonzero(np.diff(matrix.indptr) == 1)[::-1]  # the first of two has the last word
    values[matrix.indices[matrix.indptr[single]]] = restraints.values[single] / matrix.data[matrix.indptr[single]]
    if (floating := _floating(restraints)).any():
        # The mean of a rigid motion would fill CalculiX's matrix. As many single unknowns hold it just as well.
        motions = matrix[floating].toarray() * np.isnan(values)
        values[qr(motions, mode="r", pivoting=True)[1][: len(motions)]] = 0.0
    return values + 0.0


def _rows(restraints: ConstraintHandler) -> Iterator[tuple[Row, float, float]]:
    """Those of several terms, each with its value and its slack."""
    matrix: csr_array = restraints.matrix.sorted_indices()
    for index in np.flatnonzero((np.diff(matrix.indptr) > 1) & ~_floating(restraints)).tolist():
        slots = slice(*matrix.indptr[index : index + 2])
        slack = restraints.slack[index]
        row = tuple(zip(matrix.indices[slots].tolist(), matrix.data[slots].tolist(), strict=True))
        yield row, restraints.values[index], 4 * slack if slack > EXACT else EXACT


class Supports:
    """`values` has a row for each step: every freedom's value, or NaN where that step leaves it free.

    `links` are further rows whose sum is always zero.
    """

    def __init__(self, steps: Sequence[ConstraintHandler], links: Sequence[Terms], freedoms: Freedoms) -> None:
        self._freedoms = freedoms
        self.notes = [
            "In place of Floating the deck holds a few nodes, so its displacements differ by a rigid motion."
        ] * any(_floating(step).any() for step in steps)
        targets: dict[Row, Floats] = {}
        slacks: dict[Row, float] = {}
        for index, step in enumerate(steps):
            for row, value, slack in _rows(step):
                slacks[row] = slack
                targets.setdefault(row, np.full(len(steps), np.nan))[index] = value
        order = sorted(targets, key=slacks.__getitem__)
        drivers = {row: freedoms.add() for row in order if (targets[row] != 0).any()}
        self.values = np.full((len(steps), len(freedoms)), np.nan)
        self.values[:, : steps[0].dofs.size] = [_held(step) for step in steps]
        for row, driver in drivers.items():
            self.values[:, driver] = targets[row]
        still = (self.values == 0).all(axis=0)
        free = np.isnan(self.values)
        rows = [dict(row) | ({drivers[row]: -1.0} if row in drivers else {}) for row in order] + list(links)
        self._solved, spare = solved_for(
            [{dof: weight for dof, weight in row.items() if not still[dof]} for row in rows],
            [slacks[row] for row in order] + [EXACT] * len(links),
            ~free.all(axis=0),
        )
        for index, dofs in spare.items():
            acts = ~np.isnan(targets[order[index]]) if index < len(order) else slice(None)
            require(
                not free[:, dofs][acts].any(),
                "A deck cannot express these supports: an oblique support, a constraint or a tie shares its nodes "
                "with another that only some of the steps have. Give both in every step.",
            )
        self.values[:, [dof for dof, terms in self._solved.items() if not terms]] = 0.0
        self._still = (self.values == 0).all(axis=0)
        self._changing = bool((free != free[0]).any())

    def _equations(self) -> Lines:
        freedoms = self._freedoms
        for pivot, terms in self._solved.items():
            if terms:
                weights = {pivot: -1.0, **terms}
                scaled = {k: -weight * freedoms.scales[k] / freedoms.scales[pivot] for k, weight in weights.items()}
                yield str(len(scaled))
                yield from wrapped([f"{freedoms.name(k)},{real(weight)}" for k, weight in scaled.items()], 4)

    def lines(self) -> Lines:
        """What holds in every step."""
        yield from card("*EQUATION", self._equations())
        yield from card("*BOUNDARY", self._freedoms.held(np.flatnonzero(self._still), self.values[0]))

    def step_lines(self, values: Floats, first: bool) -> Lines:
        if self._changing and not first:
            yield "*BOUNDARY,OP=NEW"
            yield from self._freedoms.held(np.flatnonzero(~np.isnan(values)), values)
        else:
            yield from card("*BOUNDARY", self._freedoms.held(np.flatnonzero(~np.isnan(values) & ~self._still), values))

"""Natural modes, and the steady response to a harmonic load."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError, InputError, require
from fem.core.memory import require_memory
from fem.core.progress import phase
from fem.elements.lumped import Link
from fem.elements.mass import MassMatrix
from fem.linalg.blocks import multiply_columns
from fem.linalg.eigen import Basis, InexactInverseError, Pencil, UnsettledError, largest
from fem.loads.pressure import DEAD_LOAD
from fem.post.validity.stability import is_conservative
from fem.solvers.geometric_stiffness import load_stiffness
from fem.solvers.perturbation import Perturbation, UnstableError

MOST_MODES = 300
_FOLLOWER_EFFECT = 0.02
# A mode whose energy is less than this share of its terms' sizes is rigid: the rest is rounding.
_RIGID = 1e-15
_BEYOND = 1.5
_MOMENTS = 3


def solved(pencil: Pencil, wanted: Callable[[Floats], int]) -> tuple[Floats, Floats]:
    try:
        with phase("solving", "Finding the modes"):
            return largest(pencil, wanted)
    except UnsettledError as error:
        raise ConvergenceError(f"The modes were not found: {error}. Ask for fewer.") from None
    except InexactInverseError:
        raise ConvergenceError(
            "The modes were not found: the model is nearly a mechanism, or its stiffnesses differ too widely. Check "
            "the supports, the constraints and the materials."
        ) from None


def check_count(count: int, size: int) -> None:
    require(count <= MOST_MODES, f"The limit is {MOST_MODES} modes. Ask for fewer, or for lower frequencies.")
    require_memory(400.0 * count * size, f"Finding {count} modes", "Ask for fewer, or use a coarser mesh.")


@dataclass(frozen=True)
class Damping:
    """A `ratio` of the critical damping in every mode, plus Rayleigh's `mass` x M + `stiffness` x K."""

    ratio: float
    mass: float
    stiffness: float


@dataclass(frozen=True)
class Response:
    """The motion is `basis` times each row of the complex `weights`. `loads` is the force on each unknown.

    The basis's first column is what the supports carry along, and `energies` are twice the strain energies of the rest.
    """

    speeds: Floats
    basis: Floats
    weights: Floats
    loads: Floats
    energies: Floats


class Vibration:
    """A little of the mass is added to the stiffness, so that a free body needs no other treatment."""

    def __init__(self, about: Perturbation) -> None:
        self.about = about
        self.mass = MassMatrix(about.assembly)
        require(self.mass.diagonal().any(), "Nothing here has a mass. Add a Mass.")
        share = max(1e-10, 1e-3 / about.dofs.size**2)
        self._shifted = about.stiffness(self.mass, share)
        self._shift = share * about.highest
        try:
            self._pencil = about.pencil(self._shifted, self.mass.__matmul__)
        except UnstableError:
            raise InputError(self._why_unstable) from None

    @property
    def _why_unstable(self) -> str:
        if any(points.stress.any() for points in self.about.state.points):
            words = (
                "The steady loads buckle the part, so it has no vibration about them. Lower them; `buckling` says "
                "how far."
            )
            if self.about.has_follower_pressure:
                words += (
                    f" A pressure that ends at a free edge turns with it, and can do so even as a pull. {DEAD_LOAD}"
                )
            return words
        return "The unloaded stiffness is not positive: some motion releases energy. Check the materials and any Form."

    def follower_warnings(self, shapes: Floats, energies: Floats) -> list[str]:
        """Where a pressure that has no potential changes the `energies` of the columns `shapes` notably."""
        about = self.about
        of_loads = load_stiffness(about.assembly, about.state) if about.has_follower_pressure else None
        if of_loads is None or is_conservative(of_loads, about.elimination):
            return []
        elastic = energies > 0
        added = np.einsum("ij,ij->j", shapes, multiply_columns(of_loads, shapes))[elastic] / energies[elastic]
        change = float(np.abs(1 - np.sqrt((1 - added).clip(0))).max(initial=0))
        if change < _FOLLOWER_EFFECT:
            return []
        return [
            "A pressure ends at a free edge and turns with it, which changes a natural frequency by about "
            f"{100 * change:.0f} %. {DEAD_LOAD}"
        ]

    def stiffness(self, columns: Floats) -> Floats:
        return multiply_columns(self._shifted, columns) - self._shift * (self.mass @ columns)

    def _squares(self, shapes: Floats) -> Floats:
        """The squares of the circular frequencies of modes of unit mass."""
        squares = np.einsum("ij,ij->j", shapes, self.stiffness(shapes))
        noise = _RIGID * (np.abs(self._shifted.diagonal()) @ shapes**2)
        require((squares > -100 * noise).all(), self._why_unstable)
        return np.where(squares > noise, squares, 0.0)

    def modes(self, count: int) -> tuple[Floats, Floats]:
        """Circular frequencies, and columns of shapes of unit mass."""
        check_count(count, self._pencil.size)
        values, vectors = solved(self._pencil, lambda _: count)
        require(len(values), "No mass is free to move. Check the supports.")
        shapes = self.about.elimination.expand(vectors) / np.sqrt(values)
        squares = self._squares(shapes)
        order = np.argsort(squares, kind="stable")
        return np.sqrt(squares[order]), shapes[:, order]

    def _ritz(self, patterns: Floats, fastest: float) -> tuple[Floats, Floats, Floats]:
        """Shapes that uncouple K and M, with their stiffnesses and masses: the modes up to well past `fastest`, and for
        all the rest, the first terms of the series in frequency of the response to each of the force `patterns`."""
        least = 1 / ((_BEYOND * fastest) ** 2 + self._shift)

        def wanted(values: Floats) -> int:
            check_count(count := int(np.count_nonzero(values > least)) + 1, self._pencil.size)
            return count

        basis = Basis(self._pencil)
        constraints = self.about.elimination
        basis.extend(solved(self._pencil, wanted)[1])
        forces = constraints.unbalanced(patterns)
        with phase("solving"):
            for _ in range(_MOMENTS):
                forces = basis.extend(self._pencil.a_inverse(forces)) if forces.shape[1] else forces
        masses, mixes = np.linalg.eigh(basis.projected)
        shapes = constraints.expand(basis.combined(mixes))
        masses = masses.clip(0)
        return shapes, self._squares(shapes), masses

    def response(self, force: Floats, gaps: Floats, damping: Damping, speeds: Callable[[Floats], Floats]) -> Response:
        """To `force` and the motion `gaps` of the restraints' rows. `speeds` takes the natural circular frequencies."""
        about = self.about
        constraints = self.about.elimination
        links = [
            element for element in about.assembly.structure.elements if isinstance(element, Link) and element.is_dynamic
        ]
        rows = np.array([link.stretch_row(about.dofs).toarray()[0] for link in links]).reshape(-1, len(force))
        carried = constraints.particular(gaps)[:, None]
        for _ in range(2 * bool(gaps.any())):  # the supports carry the body along as they would without inertia
            carried -= constraints.expand(self._pencil.a_inverse(constraints.unbalanced(self.stiffness(carried))))
        pulled = self.stiffness(carried)[:, 0]
        dragged = (self.mass @ carried)[:, 0]
        patterns = np.column_stack([force, pulled, dragged, rows.T])
        shapes, stiffnesses, masses = self._ritz(patterns, float(speeds(np.zeros(0)).max()))
        chosen = speeds(np.sqrt(stiffnesses[masses > 0] / masses[masses > 0]))
        viscous = (
            2 * damping.ratio * np.sqrt(stiffnesses * masses) + damping.mass * masses + damping.stiffness * stiffnesses
        )
        steady = shapes.T @ (force - pulled)
        inertial = shapes.T @ dragged
        stretches = rows @ shapes
        impedances = np.array([link.dynamic_stiffness(chosen) for link in links]).reshape(-1, len(chosen)).T
        weights = np.ones((len(chosen), len(masses) + 1), dtype=complex)
        for index, (speed, impedance) in enumerate(zip(chosen, impedances, strict=True)):
            own = stiffnesses + 1j * speed * viscous - speed**2 * masses
            load = steady + speed**2 * inertial - stretches.T @ (impedance * (rows @ carried)[:, 0])
            try:
                weights[index, 1:] = np.linalg.solve(np.diag(own) + (stretches.T * impedance) @ stretches, load)
            except np.linalg.LinAlgError:
                raise InputError(f"{speed / 2 / np.pi:g} Hz is a resonance with no limit. Give some damping.") from None
        return Response(chosen, np.column_stack([carried, shapes]), weights, force, stiffnesses)

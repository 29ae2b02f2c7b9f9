"""What loads, constraints and lumped elements know of an Abaqus or CalculiX deck.

A class states what it is in a deck's terms, through these protocols. The reader and the writer own the text, the
numbering, and the rules by which loads pass from step to step.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

from fem.core.arrays import Flags, Floats
from fem.core.errors import choose, require
from fem.core.units import whole

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BUCKLING_LACKS_LOAD_STIFFNESS = (
    "CalculiX's buckling lacks the load stiffness of a pressure or a spin, so its factors are those of following=False."
)


@dataclass(frozen=True)
class DeckLabel:
    """The label under which a distributed load is read from a deck, as GRAV is for `Gravity`.

    Its data line is ``set, label, magnitude, parameters...``. An amplitude scales the magnitude. A load of a later step
    with the same label on the same set replaces it.

    Parameters
    ----------
    name : str
        Such as "GRAV": capital letters.
    acts_on : {"mass", "volume", "faces"}
        The first two take an element set under *DLOAD; for "mass", its materials must have a density. "faces" takes
        a surface under *DSLOAD, or under *DLOAD an element set, with the face's number after the label.
    parameter_count : int, default 0
        How many numbers follow the magnitude. Those that a line leaves out are 0.
    ends_with_direction : bool, default False
        Whether the last three are a direction, which the reader scales to unit length.
    """

    name: str
    acts_on: Literal["mass", "volume", "faces"]
    parameter_count: int = 0
    ends_with_direction: bool = False

    def __post_init__(self) -> None:
        require(
            isinstance(self.name, str) and self.name.isalpha() and self.name.isupper() and self.name != "P",
            f"A deck's label is capital letters, and not P, which is a pressure. Choose another than {self.name!r}.",
        )
        choose("place for a deck's load", self.acts_on, ("mass", "volume", "faces"))
        whole(self.parameter_count, "parameter_count", least=3 if self.ends_with_direction else 0)


class LoadCards(Protocol):
    """Takes the cards of one load at its full size. The writer scales and sums them for each step."""

    analysis: str
    """What the deck asks for: "static", "cycle", "modes" or "buckling"."""
    reduced_integration: bool
    """Whether the deck has elements with reduced integration."""

    def add_nodal_forces(self, force: Floats) -> None:
        """Add a *CLOAD: a global vector, in N. It keeps its direction."""

    def add_pressure(self, region: str, pressures: Floats | float) -> None:
        """Add a *DLOAD of the label P: in MPa, for the region or for each of its sides. It follows the faces."""

    def add_centrifugal(self, region: str | None, squared_speed: float, origin: Floats, axis: Floats) -> None:
        """Add a *DLOAD of the label CENTRIF on a body, or for None on all. It does not act on point masses."""

    def add_temperature(self, rises: Floats, heated_cells: Flags) -> None:
        """Add to the *TEMPERATURE of some cells: a rise in K, for all nodes or for each."""

    def note(self, difference: str) -> None:
        """Tell the user, in a sentence, where CalculiX's answer will differ from the model's."""


class ElementCards(Protocol):
    """Takes the cards of lumped elements."""

    def add_spring(self, stretch: "csr_array", stiffness: float, name: str) -> None:
        """Add a *SPRING, whose stretch is a (1, DOFs) row times the displacement. `name` is for a comment."""

    def add_curve(self, stretch: "csr_array", table: Floats, end_slopes: Floats, name: str) -> None:
        """Add a *SPRING, NONLINEAR: `table` has rows of extension and force, and goes on by `end_slopes`."""

    def add_masses(self, masses: Floats) -> None:
        """Add a *MASS on each degree of freedom at which this global vector, in tonne, is not zero."""

"""What was found in an assembly, as result.json stores it under `model.assembly`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from fem.contact.pairs import Pair


@dataclass(frozen=True)
class Joint:
    """Where two bodies meet, and how they are joined there.

    Parameters
    ----------
    name : str
        That of its pair, for `Result.reaction` and for probes.
    bodies : list of str
        The body of the slave side, and that of the master side.
    kind : str
        "bonded", "contact", "apart" (not joined, on purpose), "merged" (they share nodes) or "unjoined"; in a
        geometry, which has no pairs, "touching".
    shape : str
        "plane", "cylinder", "sphere" or "curved"; "" where they share nodes.
    area : float
        Over which they touch, in mm^2; in 2D the length, in mm.
    gap : list of float
        The least and the largest gap between the true surfaces, in mm. It is negative for an interference.
    gap_doubt : float
        How far the faceting and the rounding of the coordinates leave that gap open, in mm.
    centre : list of float
        The middle of the area, in mm.
    faces : list of list of str
        The numbered faces of each body that take part, if the mesh has such.
    friction : float, optional
        Coulomb's coefficient of a contact. Dimensionless.
    role : str, default ""
        "thread" or "shank" on a bolt, and "given" where a pair of the user's joins them.
    """

    name: str
    bodies: list[str]
    kind: str
    shape: str
    area: float
    gap: list[float]
    gap_doubt: float
    centre: list[float]
    faces: list[list[str]]
    friction: float | None = None
    role: str = ""


@dataclass
class Findings:
    """The joints between some `bodies`, found `within` so many mm. `connect` is None if no pairs were made.

    Each of `loose` has the `bodies` that hang together but touch none of the rest, and their `nearest` body and its
    `distance`. An overlap has its `bodies`, `depth` and `place`; a seam its `bodies`, `area` and `place`.
    """

    dim: int
    bodies: list[str]
    within: float
    connect: str | None = None
    joints: list[Joint] = field(default_factory=list)
    loose: list[dict[str, Any]] = field(default_factory=list)
    overlaps: list[dict[str, Any]] = field(default_factory=list)
    seams: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        return asdict(self)


# A model is given only an assembly's pairs, and its result should still tell how they came about.
_origins: WeakKeyDictionary[Pair, tuple[Findings, int]] = WeakKeyDictionary()


def note_origin(pairs: Sequence[Pair], findings: Findings) -> None:
    """Remember that these pairs, together, are those of the findings."""
    _origins.update(dict.fromkeys(pairs, (findings, len(pairs))))


def assembly_entry(pairs: Sequence[Pair]) -> Any:
    """Return the key "assembly" of a model's summary if it has all the pairs of one, and otherwise nothing."""
    origins = [_origins[pair] for pair in pairs if pair in _origins]
    if origins and sum(findings is origins[0][0] for findings, _ in origins) == origins[0][1]:
        return {"assembly": origins[0][0].record()}
    return {}

"""What a study says about its result. Each of these is stored in result.json."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import choose, require
from fem.core.units import Direction, Vector
from fem.post.fields import field_named
from fem.post.records import Peak
from fem.post.solution import Solution

ORIGINS = ("published", "exact", "inferred", "assumed", "independent", "partfem")
KINDS = ("model", "formula", "fit", "self")
Numbers = Sequence[float] | Floats


@dataclass(frozen=True)
class Quantity:
    """A number or a list of them. `error_estimate` is in the same unit.

    A `singular` value has no limit as the mesh is refined, and so says nothing about the part. `step` is the
    name or number of the step that governs, for the worst value of a history.
    """

    value: float | Numbers
    unit: str = ""
    error_estimate: float | None = None
    _: KW_ONLY
    singular: bool = False
    step: str | None = None

    @classmethod
    def of(cls, peak: Peak, step: str | None = None) -> "Quantity":
        """With the peak's own estimate of its error."""
        return cls(peak.value, peak.unit, peak.error_estimate, singular=bool(peak.singular), step=step)


@dataclass(frozen=True)
class Check:
    """A computed value against a reference.

    Parameters
    ----------
    name : str
        What is compared.
    computed, reference : float
        Both in `unit`.
    tolerance : float or None
        A fraction of the reference or, with `absolute`, a difference in `unit`. With None the comparison is context,
        which neither passes nor fails.
    origin : str
        What sort of figure the reference is: "published", "exact", "inferred", "assumed", "independent" (from another
        program), or "partfem" (another result of this solver).
    source : str
        Where the reference comes from.
    unit : str
        Of both values.
    absolute : bool
        Whether `tolerance`, `target` and `difference` are in `unit`.
    note : str
        Shown with the comparison. For context, the likely reason for its difference.
    kind : str
        What agreement proves. "model": a solved model against an outside reference. "formula": a hand formula against
        print, with no solve. "fit": some inputs were inferred from the very figures compared. "self": the solver
        against itself, or against a goal that it was set, as in a check of mesh convergence.
    target : float or None
        For context: the agreement that was aimed at, in the terms of `tolerance`. Beyond it the comparison is shown
        as a known miss, which does not change the exit status.

    Examples
    --------
    >>> Check("peak on a finer mesh", 118.9, 118.2, 0.03, "partfem", "the mesh before", kind="self").passed
    True
    """

    name: str
    computed: float
    reference: float
    tolerance: float | None
    origin: str
    source: str
    _: KW_ONLY
    unit: str = ""
    absolute: bool = False
    note: str = ""
    kind: str = "model"
    target: float | None = None

    def __post_init__(self) -> None:
        choose("origin", self.origin, ORIGINS)
        choose("kind", self.kind, KINDS)
        require(self.absolute or self.reference != 0, f"The reference of {self.name!r} is zero. Use absolute=True.")
        if self.kind == "self":
            require(
                self.origin in ("partfem", "assumed"),
                f"{self.name!r} checks the solver against itself, so its reference is not {self.origin}. Give the "
                "origin 'partfem', or 'assumed' for a goal that was set.",
            )
        else:
            require(self.origin != "partfem", f"The reference of {self.name!r} is partfem's own. Use kind='self'.")
        if self.target is not None:
            require(self.tolerance is None, f"{self.name!r} has a tolerance and a target. A target is for context.")
            require(self.note, f"{self.name!r} has a target. Give a note that says why it is not held to it.")

    @property
    def difference(self) -> float:
        """In the tolerance's terms."""
        return float((self.computed - self.reference) / (1 if self.absolute else self.reference))

    @property
    def passed(self) -> bool | None:
        return None if self.tolerance is None else bool(abs(self.difference) <= self.tolerance)

    @property
    def known_miss(self) -> bool:
        """Whether this is context that lies beyond its target."""
        return self.target is not None and not abs(self.difference) <= self.target

    def record(self) -> dict[str, Any]:
        """As result.json holds it."""
        derived = {"difference": plain(self.difference), "passed": self.passed, "known_miss": self.known_miss}
        return {**plain(self), **derived}


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[float | str]]
    note: str = ""


@dataclass(frozen=True)
class Picture:
    """A field on the part. A sector is drawn as the whole part.

    `focus` and `radius` make it a close-up with the mesh shown and, if `marked`, a dot at the focus.
    `cut` is a plane's (point, normal), and the material
    on the normal's side is taken away. `view` points from the part to the eye, and `up` to the picture's top. `frame`
    indexes the result's history. `body` shows that region alone, which uncovers a face in contact.
    `mode`, from 1, shows a shape of the result or of the outcome's `modes`.
    `animated` plays the history, or swings the shape. A result at finite strain is drawn as it has deformed.
    """

    title: str
    field: str = "von_mises"
    _: KW_ONLY
    caption: str = ""
    focus: Vector | None = None
    radius: float | None = None
    marked: bool = True
    cut: tuple[Vector, Direction] | None = None
    view: Direction | None = None
    up: Direction | None = None
    body: str | None = None
    limits: tuple[float, float] | None = None
    frame: int = -1
    animated: bool = False
    mode: int | None = None

    def __post_init__(self) -> None:
        field_named(self.field)

    def of_state(self, result: Solution, state: Solution) -> "Picture":
        """The same picture of an earlier `state` of `result`, with a caption that says which."""
        frame = -1 if len(state.frames) == len(result.frames) else len(state.frames) - 1
        when = result.when(state)
        return replace(self, frame=frame, caption=f"As it is{when}. {self.caption}".strip() if when else self.caption)


@dataclass(frozen=True)
class Series:
    """`style` is "line", "dashed", "points" or "both"."""

    label: str
    x: Numbers
    y: Numbers
    style: str = "line"

    def __post_init__(self) -> None:
        choose("style", self.style, ("line", "dashed", "points", "both"))
        require(
            len(self.x) == len(self.y),
            f"The series {self.label!r} has {len(self.x)} x values and {len(self.y)} y values.",
        )


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = field(default_factory=list)
    caption: str = ""
    _: KW_ONLY
    logarithmic: str = ""
    """The axes that are: "x", "y" or "xy"."""


def plain(value: Any) -> Any:
    """The same data as JSON can hold it. What is not finite becomes a string."""
    if hasattr(value, "__dataclass_fields__"):
        return plain(vars(value))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value

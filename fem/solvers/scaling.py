"""What a load factor multiplies, in words and as speeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi, sqrt

from fem.constraints.constraint import Constraint
from fem.constraints.nodal import NodalMotions
from fem.constraints.prescribed import Prescribed
from fem.loads.body import Spin
from fem.loads.force import NodalForces
from fem.loads.load import Load
from fem.loads.temperature import Temperature

RPM = 30 / pi
"""In one rad/s."""
_MOST_NAMED = 6


def _words(condition: Load | Constraint) -> str:
    if isinstance(condition, Spin):
        return "the square of the speed"
    if isinstance(condition, Temperature):
        return "the rise in temperature"
    if isinstance(condition, Prescribed | NodalMotions):
        return f"the motion of {condition.label!r}"
    if isinstance(condition, NodalForces):
        return f"the forces on {condition.name!r}"
    kind = type(condition).__name__.lower()
    region = getattr(condition, "region", None)
    return f"the {kind} on {getattr(region, 'name', region)!r}" if region else f"the {kind}"


def _is_loading(condition: Load | Constraint) -> bool:
    if isinstance(condition, Prescribed):
        return any(callable(value) or value for value in condition.values.values())
    if isinstance(condition, NodalMotions):
        return bool(condition.values.any())
    return isinstance(condition, Load) and not getattr(condition, "is_stiffness", False)


@dataclass(frozen=True)
class Scaling:
    """A load factor takes the loads from one step, at 0, to another, at 1.

    Attributes
    ----------
    loads : tuple of str
        Each load that changes, in words.
    squared_speeds : tuple of (float, float)
        For each spin that changes, the square of its speed at the factors 0 and 1, in (rad/s)^2.
    """

    loads: tuple[str, ...] = ()
    squared_speeds: tuple[tuple[float, float], ...] = ()

    @classmethod
    def between(cls, steady: Sequence[Load | Constraint], loaded: Sequence[Load | Constraint]) -> "Scaling":
        """From the conditions of the two steps."""
        at_rest = [repr(condition) for condition in steady]
        at_load = [repr(condition) for condition in loaded]
        changing = [
            condition
            for condition, text in zip([*loaded, *steady], [*at_load, *at_rest], strict=True)
            if _is_loading(condition) and at_rest.count(text) != at_load.count(text)
        ]
        squares: dict[str, list[float]] = {}
        for end, conditions in enumerate((steady, loaded)):
            for spin in conditions:
                if isinstance(spin, Spin):
                    squares.setdefault(repr((spin.region, spin.axis, spin.origin)), [0.0, 0.0])[end] += spin.speed**2
        speeds = tuple((start, end) for start, end in squares.values() if start != end)
        return cls(tuple(dict.fromkeys(map(_words, changing))), speeds)

    @property
    def words(self) -> str:
        """A sentence that says what the factor multiplies."""
        names = list(self.loads[:_MOST_NAMED]) or ["what the last step adds to the loads"]
        if len(self.loads) > _MOST_NAMED:
            names.append(f"{len(self.loads) - _MOST_NAMED} more loads")
        listed = f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
        return f"The factor multiplies {listed}."

    def speeds(self, factor: float) -> list[float]:
        """The speed of each spin that changes, in rad/s, at a load `factor`."""
        return [sqrt(max(start + factor * (end - start), 0.0)) for start, end in self.squared_speeds]

    def speed_words(self, factor: float) -> str:
        """Sentences, each after a blank, that give the speeds at a load `factor`. Empty if no spin changes."""
        words = ""
        for speed, nominal in zip(self.speeds(factor), self.speeds(1), strict=True):
            if nominal:
                words += f" That is {speed / nominal:.4g} times the speed, or {speed * RPM:.5g} rpm."
        return words

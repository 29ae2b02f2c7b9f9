"""What a load factor multiplies, in words and as speeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi, sqrt

from fem.dofs.condition import Condition

RPM = 30 / pi
"""In one rad/s."""
_MOST_NAMED = 6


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
    def between(cls, steady: Sequence[Condition], loaded: Sequence[Condition]) -> "Scaling":
        """From the conditions of the two steps."""
        at_rest = [repr(condition) for condition in steady]
        at_load = [repr(condition) for condition in loaded]
        changing = [
            condition
            for condition, text in zip([*loaded, *steady], [*at_load, *at_rest], strict=True)
            if condition.is_loading and at_rest.count(text) != at_load.count(text)
        ]
        squares: dict[str, list[float]] = {}
        for end, conditions in enumerate((steady, loaded)):
            for rotor, square in filter(None, (condition.squared_speed for condition in conditions)):
                squares.setdefault(rotor, [0.0, 0.0])[end] += square
        speeds = tuple((start, end) for start, end in squares.values() if start != end)
        return cls(tuple(dict.fromkeys(condition.scaled_quantity for condition in changing)), speeds)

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

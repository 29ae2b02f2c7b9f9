"""A study's parameters: their defaults, and reading them from users' text."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from math import inf
from typing import Any

from fem.core.errors import InputError, choose, require, unknown
from fem.core.units import number, positive, whole

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One input of a study. Its kind is that of `default`: a float, an int, a bool, or a str among `choices`.

    A default of None is a number that the study works out unless it is given. With `by`, the name of an earlier
    choice, `default` maps each of that choice's values to a default. A number must be positive unless `signed`,
    and finite unless `infinite`.
    `when` is a choice's name and then the values of it for which this parameter has any effect.
    """

    name: str
    default: Any
    unit: str = ""
    meaning: str = ""
    _: KW_ONLY
    choices: Sequence[str] = ()
    by: str | None = None
    signed: bool = False
    infinite: bool = False
    when: Sequence[str] = ()

    def applies(self, values: Mapping[str, Any]) -> bool:
        return not self.when or values[self.when[0]] in self.when[1:]

    def read(self, value: Any) -> Any:
        defaults = list(self.default.values()) if self.by else [self.default]
        if value is None and None in defaults:
            return None
        example = next((default for default in defaults if default is not None), None)
        if self.choices:
            return choose(self.name, str(value).strip().lower(), self.choices)
        if isinstance(example, str):
            return str(value)
        if isinstance(example, bool):
            require(str(value).lower() in _TRUTH, f"{self.name} is true or false, not {value!r}.")
            return _TRUTH[str(value).lower()]
        if isinstance(example, int) and not self.unit:
            return whole(value, self.name, least=0 if self.signed else 1)
        if self.infinite and str(value).strip().lower() in ("inf", "infinity"):
            return inf
        return (number if self.signed else positive)(value, self.unit, self.name)


def resolve(parameters: Sequence[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value: the one given, or else its default."""
    names = [parameter.name for parameter in parameters]
    for name in given:
        if name not in names:
            raise unknown("parameter", name, names)
    values: dict[str, Any] = {}
    for parameter in parameters:
        if parameter.by and parameter.by not in values:
            raise InputError(
                f"The default of {parameter.name} depends on {parameter.by}, which must be listed before it."
            )
        default = parameter.default[values[parameter.by]] if parameter.by else parameter.default
        values[parameter.name] = parameter.read(given.get(parameter.name, default))
    return values

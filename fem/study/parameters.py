"""A study's parameters: their defaults, and reading them from users' text."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from math import inf
from typing import Any

from fem.core import units
from fem.core.errors import InputError, choose, require, unknown
from fem.core.units import Value

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def as_number(value: Value, unit: str, name: str, *, positive: bool = False) -> float:
    """Convert a user's input to a finite number in `unit`, or raise an `InputError` that names it.

    Parameters
    ----------
    value : float, str or pint.Quantity
        A bare number, which is taken to be in `unit`, or text with a unit of its own, such as "2 in".
    unit : str
        The unit of the result, such as "mm"; "" for a dimensionless number.
    name : str
        What the number is, for the error's message.
    positive : bool, default False
        Whether to refuse zero and negative numbers.

    Returns
    -------
    float
        The number in `unit`.

    Examples
    --------
    >>> fem.as_number("2 cm", "mm", "diameter", positive=True)
    20.0
    """
    if positive:
        return units.positive(value, unit, name)
    return units.number(value, unit, name)


def as_count(value: int | str, name: str, *, least: int = 1) -> int:
    """Convert a user's input to a whole number, or raise an `InputError` that names it.

    Parameters
    ----------
    value : int or str
        The count, or its digits.
    name : str
        What is counted, for the error's message.
    least : int, default 1
        The smallest count that is accepted.

    Returns
    -------
    int

    Examples
    --------
    >>> fem.as_count("16", "teeth", least=3)
    16
    """
    return units.whole(value, name, least=least)


@dataclass(frozen=True)
class Parameter:
    """One input of a study.

    Parameters
    ----------
    name : str
        As in `--set name=value`.
    default : float, int, bool, str, None or mapping
        Its type is the parameter's, in `unit`. An int without a unit is a count. None stands for a number that the
        study derives unless it is set. With `by`, it maps each value of that choice to a default.
    unit : str, optional
        The unit of a bare number, such as "mm". A value with another unit is converted to it.
    meaning : str, optional
        What it is, for `partfem list` and the report.
    choices : sequence of str, optional
        The values that a str may take, in lower case.
    by : str, optional
        The name of an earlier choice, on which the default depends.
    signed : bool, default False
        Whether a number may be zero or negative, and a count zero.
    infinite : bool, default False
        Whether a number may be "inf".
    when : sequence of str, optional
        The name of a choice, and then the values of it for which this parameter has any effect.

    Examples
    --------
    >>> fem.Parameter("torque", 1e5, "N*mm", "amplitude of the torque").read("435 N*m")
    435000.0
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
        """Tell whether this parameter has any effect.

        Parameters
        ----------
        values : mapping
            The value of each of the study's parameters, by name.

        Returns
        -------
        bool
        """
        return not self.when or values[self.when[0]] in self.when[1:]

    def read(self, value: Any) -> Any:
        """Check a user's value, and convert it to this parameter's type and unit.

        Parameters
        ----------
        value : object
            A value of the parameter's type, or text such as "6 kN" or "yes".

        Returns
        -------
        float, int, bool, str or None
            A number is in `unit`.
        """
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
            return as_count(value, self.name, least=0 if self.signed else 1)
        if self.infinite and str(value).strip().lower() in ("inf", "infinity"):
            return inf
        return as_number(value, self.unit, self.name, positive=not self.signed)


def resolve(parameters: Sequence[Parameter], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return every parameter's value: the one chosen, or else its default."""
    names = [parameter.name for parameter in parameters]
    for name in chosen:
        if name not in names:
            raise unknown("parameter", name, names)
    values: dict[str, Any] = {}
    for parameter in parameters:
        if parameter.by and parameter.by not in values:
            raise InputError(
                f"The default of {parameter.name} depends on {parameter.by}, which must be listed before it."
            )
        default = parameter.default[values[parameter.by]] if parameter.by else parameter.default
        values[parameter.name] = parameter.read(chosen.get(parameter.name, default))
    return values

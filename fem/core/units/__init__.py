"""Numbers from users: bare ones are in N, mm, MPa, s and tonne, and a string may carry a unit."""

import math
import re
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError, require, unknown
from fem.core.units.conversion import conversion_factor, is_unit, require_one_meaning

__all__ = [
    "LARGEST",
    "Direction",
    "Value",
    "Vector",
    "conversion_factor",
    "direction",
    "is_unit",
    "number",
    "positive",
    "require_one_meaning",
    "split_unit",
    "vector",
    "whole",
]

Value = float | str
Vector = Sequence[Value] | Floats
Direction = str | Sequence[float] | Floats

LARGEST = 1e100
"""No number may be larger in size, so that the product of a few does not overflow."""

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


def split_unit(text: str) -> tuple[float, str] | None:
    """The number and the unit, perhaps "", of text such as "435 N*m". None if it does not start with one number."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match is None or re.match(r"[,.'_\d](?! ?/)|[x*·\N{MULTIPLICATION SIGN}] ?10|\^", match[2]):
        return None
    return float(match[1]), match[2]


def _as_text(quantity: Any) -> str:
    """A pint quantity, in names that have one meaning."""
    unit = re.sub(r"\b(force_)?ton\b", r"\1short_ton", f"{quantity.units:C}")
    return f"{quantity.magnitude} {unit}"


def number(value: object, unit: str, name: str) -> float:
    """A finite number in `unit`.

    Parameters
    ----------
    value : float, str or pint.Quantity
        A bare number, which is in `unit`, or text with a unit of its own, such as "435 N*m".
    unit : str
        The unit of the result, or "" for a pure number.
    name : str
        What the number is, for a refusal.
    """
    if isinstance(value, str):
        parts = split_unit(value)
        if parts is None:
            raise InputError(
                f"Cannot read {reprlib.repr(value)} as a number for {name}. Write it like 1250.5 or 2.1e5, with no "
                "separators."
            )
        result, typed_unit = parts
        if typed_unit:
            result *= conversion_factor(typed_unit, unit, name)
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        return number(_as_text(value), unit, name)
    elif isinstance(value, int) and abs(value) > LARGEST:
        result = 10 * LARGEST  # it may be too long for a float
    elif isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        result = float(value)
    else:
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}.")
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {reprlib.repr(value)}.")
    require(abs(result) <= LARGEST, f"{name} is over {LARGEST:g} in size, which is the limit. Check its digits.")
    return result


def positive(value: object, unit: str, name: str) -> float:
    """Like `number`, for what must be greater than zero."""
    result = number(value, unit, name)
    require(result > 0, f"{name} must be greater than zero, not {result:g}.")
    return result


def whole(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """A count from `least` up to `most`, if that is given. `name` says what it counts, for a refusal."""
    result = number(value, "", name)
    require(
        result == int(result) and result >= least, f"{name} must be a whole number from {least} up, not {result:g}."
    )
    if most is not None and result > most:
        raise InputError(f"{name} is {result:.10g}, and {most:,} is the limit. Take fewer.")
    return int(result)


def vector(values: Vector, unit: str, name: str) -> Floats:
    """Three components from two or three; a missing z is zero."""
    is_flat = isinstance(values, list | tuple) or np.ndim(values) == 1
    if isinstance(values, str) or not is_flat or len(values) not in (2, 3):
        raise InputError(f"{name} must have two or three components, such as (0, -10, 0), not {reprlib.repr(values)}.")
    return np.array([number(value, unit, name) for value in values] + [0.0] * (3 - len(values)))


def direction(value: Direction, name: str) -> Floats:
    """A unit vector from "x", "-z" or components."""
    if isinstance(value, str):
        axes = {sign + letter: factor * row for letter, row in zip("xyz", np.eye(3), strict=True)
                for sign, factor in (("", 1.0), ("-", -1.0))}  # fmt: skip
        if value not in axes:
            raise unknown(name, value, axes)
        return axes[value] + 0.0
    components = vector(value, "", name)
    require(np.any(components), f"{name} has no length. Give a direction such as 'z' or (0, 0, 1).")
    if np.abs(components).max() < 1 / LARGEST:  # its square would underflow
        components /= np.abs(components).max()
    return components / np.linalg.norm(components)

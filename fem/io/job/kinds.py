"""What a job's values may be at all, and whether one suits the argument that it is given for."""

import math
import reprlib
from collections import abc
from collections.abc import Iterator
from datetime import date, time
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from fem.core.units import LARGEST
from fem.io.job.lines import Place

DEEPEST = 12
LONGEST_TEXT = 10_000
WORDS = {
    bool: "true or false, without quotes",
    str: "text in quotes",
    int: "a whole number",
    list: "a list in brackets",
    dict: "a table",
}


def _fault(value: Any, key: str | int) -> str | None:
    if isinstance(value, date | time):
        return f"{value} is a date or a time to TOML, and no key takes one. If it is text, put it in quotes."
    if isinstance(value, float) and not math.isfinite(value):
        return f"A number must be finite, not {value}."
    if isinstance(value, int | float) and abs(value) > LARGEST:
        return f"A number is over {LARGEST:g} in size, which is the limit. Check its digits."
    if isinstance(value, float) and 0 < abs(value) < 1 / LARGEST and key != "coefficient":  # of creep, a high power
        return f"A number is under {1 / LARGEST:g} in size, which is the limit. Check its digits, or write 0."
    if isinstance(value, str) and len(value) > LONGEST_TEXT:
        return f"The text {reprlib.repr(value)} has over {LONGEST_TEXT:,} characters, which is the limit. Shorten it."
    if isinstance(value, str) and "\0" in value:
        return f"The text {reprlib.repr(value)} holds a null character. In a path, write / in place of a backslash."
    return None


def faults(value: Any, place: Place = ()) -> Iterator[tuple[Place, str]]:
    """The place and the refusal of each value that no key takes, such as a date or nan."""
    if len(place) > DEEPEST:
        yield place, f"Lists and tables lie over {DEEPEST} deep here, and no key takes that. Check the brackets."
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from faults(item, (*place, key))
    elif fault := _fault(value, place[-1]):
        yield place, fault


def _alternatives(annotation: Any) -> set[Any]:
    """The classes of a union, less None."""
    if get_origin(annotation) in (UnionType, Union):
        return {kind for part in get_args(annotation) for kind in _alternatives(part)}
    return {get_origin(annotation) or annotation} - {NoneType}


def kind_wanted(value: Any, annotation: Any) -> str | None:
    """Words for what an argument with this annotation takes, if it is plain that a value of a job is not that.

    Parameters
    ----------
    value : object
        As TOML gives it.
    annotation : object
        The argument's type, such as ``str | None``.
    """
    kinds = _alternatives(annotation)
    if kinds == {bool}:
        return None if isinstance(value, bool) else WORDS[bool]
    if kinds == {str}:  # a number has always served as a name
        return WORDS[str] if isinstance(value, list | dict | bool) else None
    if float in kinds and isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        return "a number, or a list of numbers with no further brackets"
    if kinds and kinds <= {abc.Sequence, abc.Iterable, list, tuple}:
        return WORDS[list] if isinstance(value, str | int | float | dict) else None
    return None

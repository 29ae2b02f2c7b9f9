"""What a job's values may be at all, and whether one suits the argument that it is given for."""

import math
import reprlib
from collections.abc import Iterator
from datetime import date, time
from typing import Any

from fem.core.units import LARGEST
from fem.io.job.annotations import Annotation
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
    """Yield the place and the message for each value that no key takes, such as a date or nan."""
    if len(place) > DEEPEST:
        yield place, f"Lists and tables lie over {DEEPEST} deep here, and no key takes that. Check the brackets."
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from faults(item, (*place, key))
    elif fault := _fault(value, place[-1]):
        yield place, fault


def kind_wanted(value: Any, annotation: Annotation) -> str | None:
    """Return words for what a parameter takes, if it is plain that a job's value is not that.

    Parameters
    ----------
    value : object
        As TOML gives it.
    annotation : Annotation
        The parameter's type, such as ``str | None``.
    """
    members = annotation.members
    if members == [bool]:
        return None if isinstance(value, bool) else WORDS[bool]
    if members == [str]:  # a number serves as a name
        return WORDS[str] if isinstance(value, list | dict | bool) else None
    if float in members and isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        return "a number, or a list of numbers with no further brackets"
    if annotation.is_list and not isinstance(value, list):
        return WORDS[list]
    return None

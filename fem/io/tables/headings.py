"""Splits a column's heading into a name and a unit."""

import re

from fem.core.units import is_unit

_NO_UNIT = ("", "-", "--", "1", "\N{EN DASH}", "\N{EM DASH}")


def bare_unit(text: str) -> str:
    """A unit without its brackets; "" for a mark of a dimensionless number, such as "(-)"."""
    text = text.strip()
    if re.fullmatch(r"\[.*\]|\(([^()]|\([^()]*\))*\)", text):
        text = text[1:-1].strip()
    return "" if text in _NO_UNIT else text


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in "torque (N*m)", "torque [N*m]", "torque, N*m", "torque / N*m" or "torque in N*m".

    The unit is "" where there is none. What stands in brackets is returned even if it is no unit.
    """
    match = re.fullmatch(r"(.+?)(?:, | ?/ ?| in )(.+)", heading)
    if match and not re.search(r"[(\[]", match[1]) and is_unit(bare_unit(match[2])):
        return match[1], bare_unit(match[2])
    match = re.fullmatch(r"([^,;|]+?) ?([(\[][^,;|]*[)\]])", heading)
    if match:
        return match[1], bare_unit(match[2])
    return heading, ""

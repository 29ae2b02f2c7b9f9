"""The data lines of an Abaqus or CalculiX deck: their names and numbers, and errors that give the line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, isfinite

from fem.core.errors import InputError

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d+)|([+-]\d+))?", re.ASCII)
_NUMBERS_WITH_BLANKS = re.compile(r"[-+.\d ]*\d[-+.\d ]*(?:[ED][-+. ]*\d[-+.\d ]*)*|.*\. *\d+(?: +\d+)+", re.ASCII)


def tight(text: str) -> str:
    """Remove blanks, tabs and quotation marks."""
    return text.replace(" ", "").replace("\t", "").replace('"', "")


def key_of(name: str) -> str:
    """The form in which names are compared. As in CalculiX, case and blanks are ignored."""
    return tight(name).upper()


def is_number(text: str) -> bool:
    """Whether `text` is a number in any of Fortran's forms."""
    return _NUMBER.fullmatch(text) is not None


class PlacedError(InputError):
    """An `InputError` whose message starts with the line of the deck that caused it."""


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put `place`, such as "line 12", before the message of an `InputError` from the block that has none yet."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise PlacedError(f"{place}: {error}") from None


def need(condition: object, place: str, message: str) -> None:
    """Raise a `PlacedError` unless `condition` holds."""
    if not condition:
        raise PlacedError(f"{place}: {message}")


def _not_a_number(text: str, place: str) -> PlacedError:
    remedy = "Separate numbers by commas, and put no blank inside one."
    return PlacedError(f"{place}: expected a number, not {text[:40]!r}. {remedy}")


def real(text: str, place: str) -> float:
    """Parse a finite number in any of Fortran's forms, such as 1.5D3 or 1.5+3, but with no blank inside."""
    try:
        value = float(text) if text.isascii() and "_" not in text else inf
    except ValueError:
        match = _NUMBER.fullmatch(text)
        value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else inf
    if not isfinite(value):
        raise _not_a_number(text, place)
    return value


class Row:
    """A data line, which records the fields that were read or passed over.

    A field that is left out reads as the default, if there is one. A look at `fields` does not count as reading.

    Parameters
    ----------
    place : str
        Its line and file, for messages.
    fields : list of str
        What stands between its commas, with no blanks at the ends.
    """

    __slots__ = ("_read_mask", "fields", "place", "reason")

    def __init__(self, place: str, fields: list[str]) -> None:
        self.place = place
        self.fields = fields
        self.reason = ""  # why some fields were passed over
        self._read_mask = 0  # a bit for each field

    def word(self, index: int) -> str:
        """Read a name, a label, or the number of a node or an element, in capitals and without blanks."""
        if index >= len(self.fields):
            return ""
        self._read_mask |= 1 << index
        text = self.fields[index].upper()
        if " " not in text:
            return text
        if len(text) < 200 and _NUMBERS_WITH_BLANKS.fullmatch(text):
            raise _not_a_number(self.fields[index], self.place)
        return tight(text)

    def real(self, index: int, default: float | None = None) -> float:
        """Read a field as a number. Without a `default` it is required."""
        if index < len(self.fields):
            self._read_mask |= 1 << index
            if text := self.fields[index]:
                return real(text, self.place)
        if default is None:
            raise PlacedError(f"{self.place}: its field {index + 1} is missing. Give a number there.")
        return default

    def whole(self, index: int, default: int | None = None) -> int:
        """Read a field as a 32-bit integer. Without a `default` it is required."""
        value = self.real(index, default)
        if value != int(value) or abs(value) >= 2**31:
            raise PlacedError(f"{self.place}: expected a whole number below 2^31, not {self.word(index)[:40]!r}.")
        return int(value)

    def reals(self, count: int, start: int = 0) -> list[float]:
        """Read `count` numbers from the field `start` on, with zeros for missing ones. Any further field is refused."""
        self.at_most(start + count)
        return [self.real(index, 0.0) for index in range(start, start + count)]

    def at_most(self, count: int) -> None:
        """Refuse the row if it has more than `count` fields."""
        if len(self.fields) > count:
            raise PlacedError(
                f"{self.place}: partfem reads {count} fields here, not {len(self.fields)}. Remove the rest."
            )

    def pass_over(self, reason: str, *indices: int) -> None:
        """Skip numbers that cannot change the answer. They must still be numbers, or a comma may be missing."""
        self.reason = reason
        for index in indices:
            self.real(index, 0.0)

    def unread(self) -> int | None:
        """The first field that is not blank, and was neither read nor passed over."""
        if self._read_mask + 1 == 1 << len(self.fields):
            return None
        return next(
            (index for index, text in enumerate(self.fields) if text and not self._read_mask >> index & 1), None
        )

"""Splits an Abaqus or CalculiX deck into cards, whatever its case, spacing and line endings.

A card records which of its parameters and data were read, and which were passed over and why. `refuse_unread` refuses
all the rest, so that nothing in a deck is dropped in silence. Data stays as text until it is asked for, so that large
tables are read in bulk.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fem.core.arrays import Ints
from fem.core.errors import InputError, require
from fem.core.text import read_text
from fem.io.meshes.fields import PlacedError, Row, key_of, need, placed, real, tight

MAX_BYTES = 2_000_000_000
_MOST_INCLUDES = 2000
_DEEPEST = 30
_STARRED = re.compile(r"\n[ \t]*\*[^\n]*")
_FIELDS = re.compile(r'(?:"[^"]*"|[^,])+')
_INNER_BLANKS = re.compile(r" (?<=[^\s,] ) *(?=[^\s,])")
_FLAGS = {"GENERATE", "NLGEOM", "PERTURBATION", "SMALLSLIDING", "DIRECT", "INTERNAL", "UNSORTED", "FIXED", "TIED"}


class _Chunk(NamedTuple):
    text: str
    line: int
    origin: str

    def rows(self) -> list[Row]:
        """A blank inside a field is kept, so that two numbers are never run together."""
        marked = _INNER_BLANKS.sub("\0", self.text.replace('"', "").replace("\t", " "))
        lines = tight(marked).replace("\0", " ").split("\n")
        return [
            Row(f"line {number}{self.origin}", kept.split(","))
            for number, line in enumerate(lines, start=self.line)
            if (kept := line.rstrip(","))
        ]


@dataclass
class _Usage:
    """What has been taken from a card. The copies that a part's instances get all share it."""

    options: dict[str, str] = field(default_factory=dict)  # each with the reason, if it was passed over
    rows: list[Row] | None = None
    in_bulk: bool = False
    data_reason: str = ""
    card_reason: str = ""


@dataclass(eq=False)
class Card:
    """A keyword line and its data lines.

    `keyword` and the keys of `options` are in capitals without blanks. `scope` is its instance's name and a dot.
    Only the methods count as reading: a look at `options` or `chunks` does not.
    """

    keyword: str
    title: str
    options: dict[str, str]
    place: str
    chunks: list[_Chunk] = field(default_factory=list)
    scope: str = ""
    _usage: _Usage = field(default_factory=_Usage)

    def word(self, option: str, default: str | None = None) -> str:
        """An option's value as a key."""
        self._usage.options.setdefault(option, "")
        value = key_of(self.options.get(option, ""))
        need(value or default is not None, self.place, f"this {self.title} lacks {option}=. Give it.")
        return value or default or ""

    def choice(self, option: str, *known: str) -> str:
        """The first of `known` is the default."""
        value = self.word(option, known[0])
        listed = ", ".join(known)
        need(value in known, self.place, f"partfem has no {self.title} with {option}={value}. It reads {listed}.")
        return value

    def flag(self, option: str) -> bool:
        """Whether an option that takes no value is there. CalculiX takes FIXED=NO for FIXED, so that is refused."""
        need(self.word(option, "YES") == "YES", self.place, f"{option} takes no value. Give it alone, or remove it.")
        return option in self.options

    def real(self, option: str, default: float | None = None) -> float:
        if default is not None and not self.word(option, ""):
            return default
        self.word(option)
        return real(self.options[option].strip(), self.place)

    def rows(self) -> list[Row]:
        if self._usage.rows is None:
            self._usage.rows = [row for chunk in self.chunks for row in chunk.rows()]
        return self._usage.rows

    def row(self) -> Row:
        """Its only data line, which may be left out."""
        rows = self.rows()
        need(len(rows) < 2, rows[-1].place if rows else "", f"{self.title} takes one data line. Remove the others.")
        return rows[0] if rows else Row(self.place, [])

    def bulk(self, dtype: type[int] | type[float]) -> tuple[Any, Ints] | None:
        """All its fields, and how many each row has, if every one is a plain number; if whole, below 2^31.

        They count as read, unless `rows` is called too. NumPy takes no number with a blank inside.
        """
        text = "\n".join(chunk.text for chunk in self.chunks)
        table = _whole_numbers(text) if dtype is int else _numbers(text, float)
        if table is None or not np.isfinite(table[0]).all():
            return None
        self._usage.in_bulk = True
        return table

    def pass_over(self, reason: str, *options: str) -> None:
        """Options that cannot change the answer. A number must still be one, or a comma may be missing."""
        for option in options:
            if option != "NAME" and re.match(r"[-+.\d]", self.options.get(option, "")):
                self.real(option)
            self._usage.options[option] = reason

    def pass_over_data(self, reason: str) -> None:
        self._usage.data_reason = reason

    def pass_over_all(self, reason: str) -> None:
        self._usage.card_reason = reason

    @property
    def idle(self) -> str:
        """Why the whole card was passed over, if it was."""
        return self._usage.card_reason

    def unread_options(self) -> list[str]:
        return [] if self.idle else [option for option in self.options if option not in self._usage.options]

    def unread_field(self) -> tuple[Row, int] | None:
        usage = self._usage
        if usage.card_reason or usage.data_reason or (usage.in_bulk and usage.rows is None):
            return None
        return next(((row, index) for row in self.rows() if (index := row.unread()) is not None), None)


def _numbers(text: str, dtype: type) -> tuple[Any, Ints] | None:
    lines = text.split("\n")
    if len(lines) > 100 and not text.isspace():
        with suppress(ValueError, OverflowError):  # most tables have rows of one length, and no comma at the end
            table: Any = np.loadtxt(lines, dtype, comments=None, delimiter=",", ndmin=2)
            return table.ravel(), np.full(len(table), table.shape[1])
    lines = [kept for line in lines if (kept := line.rstrip(", \t"))]
    if not lines:
        return np.zeros(0, dtype), np.zeros(0, int)
    try:
        values: Any = np.loadtxt([",".join(lines)], dtype, comments=None, delimiter=",", ndmin=1)
    except (ValueError, OverflowError):
        return None
    return values, np.array([line.count(",") for line in lines]) + 1


def _whole_numbers(text: str) -> tuple[Any, Ints] | None:
    """NumPy 2.0 reads as a float whatever is no integer of the type, and casts that with only a warning."""
    if any(mark in text for mark in ".eEnN"):  # of a fraction, an exponent, inf or nan
        return None
    table = _numbers(text, np.int64)
    if table is None or table[0].min(initial=0) <= -(2**31) or table[0].max(initial=0) >= 2**31:
        return None
    return table


def refuse_unread(cards: Iterable[Card], hint: str = "") -> None:
    """Refuse the first parameter or data field that was neither read nor passed over.

    Parameters
    ----------
    cards : iterable of Card
        Once everything has been read from them.
    hint : str
        A sentence to end the message with.
    """
    remedy = f"which may change the answer. Remove it if it does not matter. {hint}".rstrip()
    for card in cards:
        if options := card.unread_options():
            raise PlacedError(f"{card.place}: partfem does not use {options[0][:40]} of this {card.title}, {remedy}")
        if unread := card.unread_field():
            row, index = unread
            what = f"field {index + 1} ({row.fields[index][:40]!r}) of this {card.title}"
            raise PlacedError(f"{row.place}: partfem does not use {what}, {remedy}")


def _card(line: str, place: str) -> Card:
    title, *rest = _FIELDS.findall(line)
    options: dict[str, str] = {}
    for name, _, value in (item.partition("=") for item in rest if item.strip()):
        need(key_of(name) not in options, place, f"the option {name.strip()} is given twice. Give it once.")
        options[key_of(name)] = value.strip().strip('"')
    return Card(key_of(title)[1:], " ".join(title.upper().split())[:60], options, place)


class _Reader:
    def __init__(self, path: Path) -> None:
        self.cards: list[Card] = []
        self._folder = path.parent
        self._bytes = 0
        self._files = 0
        self._read(path, ())

    def _include(self, card: Card, path: Path, within: tuple[Path, ...]) -> None:
        card.word("INPUT")
        name = card.options.pop("INPUT").replace("\\", "/")
        with placed(card.place):
            options = [self._folder / name, path.parent / name]
            try:
                included = next((option for option in options if option.is_file()), None)
            except OSError:
                included = None
            if included is None:
                raise InputError(f"There is no file {options[0]}. Check the path.")
            require(included.resolve() not in within, f"{included.name} includes itself. Remove that *INCLUDE.")
            self._files = self._files + 1
            self._bytes = self._bytes + included.stat().st_size
            require(
                self._files <= _MOST_INCLUDES and self._bytes <= MAX_BYTES and len(within) <= _DEEPEST,
                f"A deck may include {_MOST_INCLUDES} files, {_DEEPEST} deep and of 2 GB in all. Merge some.",
            )
            if included.stat().st_size > 4 or included.read_bytes().strip():
                self._read(included, within)

    def _data(self, text: str, line: int, origin: str) -> None:
        if text and not text.isspace():
            blank = text[: len(text) - len(text.lstrip())].count("\n")
            need(self.cards, f"line {line + blank}{origin}", "data comes before any keyword. Is this a deck?")
            self.cards[-1].chunks.append(_Chunk(text, line, origin))

    def _read(self, path: Path, within: tuple[Path, ...]) -> None:
        text = f"\n{read_text(path, MAX_BYTES)}\n"
        origin = f" of {path.name}" if within else ""
        done = 0
        line = 0
        while starred := _STARRED.search(text, done):
            self._data(text[done : starred.start()], line, origin)
            head = starred[0].strip()
            end = starred.end()
            place = f"line {line + text.count(chr(10), done, starred.start() + 1)}{origin}"
            if not head.startswith("**"):
                while head.endswith(",") and (stop := text.find("\n", end + 1)) > 0:
                    more = text[end:stop].strip()
                    if more[:1] == "*" or not (more == "" or "=" in more or key_of(more).split(",")[0] in _FLAGS):
                        break
                    head = head + more
                    end = stop
                card = _card(head, place)
                self.cards += [card] * (card.keyword != "INCLUDE")
                if card.keyword == "INCLUDE" or "INPUT" in card.options:
                    self._include(card, path, (*within, path.resolve()))
                if card.keyword == "INCLUDE":
                    refuse_unread([card])
            done, line = end, line + text.count("\n", done, end)
        self._data(text[done:], line, origin)


def cards(path: Path) -> list[Card]:
    return _Reader(path).cards

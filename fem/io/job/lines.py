"""The line on which each value of a TOML text stands, which tomllib does not tell."""

import re
import tomllib
from collections import Counter

Place = tuple[str | int, ...]
"""The keys, and the indices from 0, that lead to a value."""

_TOKEN = re.compile(
    r"""
    (?P<skipped>[ \t\r]+|\#.*)
    | \"{3}(?:\\[\s\S]|[^\\])*?\"{3,5} | '{3}[\s\S]*?'{3,5} | "(?:\\.|[^"\\])*" | '[^']*'
    | [\[\]{},=.\n]
    | [^\s\[\]{},=.\#"']+
    """,
    re.VERBOSE,
)


class _Scanner:
    """Walks a text that tomllib has accepted, so it checks nothing."""

    def __init__(self, text: str) -> None:
        self.lines: dict[Place, int] = {}
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.finditer(text):
            if not token["skipped"]:
                self._tokens.append((token[0], line))
            line += token[0].count("\n")
        self._tokens.append(("\n", line))
        self._tokens.reverse()
        self._table_counts = Counter[Place]()

    def _peek(self) -> str:
        return self._tokens[-1][0]

    def _note(self, place: Place) -> None:
        for depth in range(1, len(place) + 1):
            self.lines.setdefault(place[:depth], self._tokens[-1][1])

    def _keys(self) -> list[str]:
        """The parts of a dotted key. The sign after them is left."""
        keys = []
        while self._peek() not in ("=", "]"):
            word = self._tokens.pop()[0]
            if word[0] in "\"'":
                keys.append(tomllib.loads(f"key = {word}")["key"])
            elif word != ".":
                keys.append(word)
        return keys

    def _pair(self, table: Place) -> None:
        place = (*table, *self._keys())
        self._tokens.pop()
        self._value(place)

    def _value(self, place: Place) -> None:
        self._note(place)
        opening = self._tokens.pop()[0]
        if opening not in ("[", "{"):
            while self._peek() not in (",", "]", "}", "\n"):
                self._tokens.pop()
            return
        count = 0
        while self._peek() not in ("]", "}"):
            if self._peek() in (",", "\n"):
                self._tokens.pop()
            elif opening == "{":
                self._pair(place)
            else:
                self._value((*place, count))
                count += 1
        self._tokens.pop()

    def _header(self) -> Place:
        """The table that [a.b] or [[a.b]] opens. A list of tables on the way stands for its last one."""
        self._tokens.pop()
        is_list = self._peek() == "["
        if is_list:
            self._tokens.pop()
        keys = self._keys()
        place: Place = ()
        for depth, key in enumerate(keys, 1):
            place = (*place, key)
            if is_list and depth == len(keys):
                self._table_counts[place] += 1
            if self._table_counts[place]:
                place = (*place, self._table_counts[place] - 1)
        self._note(place)
        while self._peek() == "]":
            self._tokens.pop()
        return place

    def scan(self) -> None:
        table: Place = ()
        while self._tokens:
            if self._peek() == "\n":
                self._tokens.pop()
            elif self._peek() == "[":
                table = self._header()
            else:
                self._pair(table)


def lines_of(text: str) -> dict[Place, int]:
    """For each table, list and value of a valid TOML text, the line on which it starts, counted from 1."""
    scanner = _Scanner(text)
    scanner.scan()
    return scanner.lines

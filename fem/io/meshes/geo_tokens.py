"""Splits a .geo script into the tokens that gmsh's own scanner would find, and writes them out again."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from fem.core.errors import InputError

_TOKEN = re.compile(
    r"""[ \t\r\f]* (?:
      (?P<ignored> \n | //[^\n]* | /\*.*?\*/ | \Z )
    | (?P<string> "[^"]*" | '[^']*' )
    | (?P<word> [A-Za-z_][A-Za-z_0-9]* )
    | (?P<number> (?:[0-9]+\.?[0-9]* | \.[0-9]+) (?:[Ee][-+]?[0-9]+)? )
    | (?P<unclosed> /\* | ["'] )
    | (?P<sign> \.\.\. | [-+*/=!<>]= | :: | \|\| | && | \+\+ | -- | << | >> | [-+*/%^=!<>?:;,.~#&|(){}\[\]] )
    | (?P<stray> . )
    )""",
    re.VERBOSE | re.DOTALL,
)
_OPENING = {"(": "round", "[": "round", "{": "curly"}  # gmsh lets ] close (, and ) close [
_CLOSING = {")": "round", "]": "round", "}": "curly"}
# gmsh ends a longer string early, and reads the rest of it as commands.
_MOST_STRING_BYTES = 1023
# To pass over a branch or a macro, gmsh reads up to seven characters blindly. None of them may be a quotation mark.
_BEFORE_A_STRING = " " * 8


class Token(NamedTuple):
    """`kind` is "word", "number", "string" or "sign". A string's `text` has its quotation marks."""

    kind: str
    text: str
    line: int


def refusal(line: int, message: str) -> InputError:
    """An error that names a line of the script."""
    return InputError(f"line {line}: {message}")


def tokenise(text: str) -> list[Token]:
    """The tokens of a script, without its comments. A line break within a string becomes a blank."""
    tokens = []
    line = 1
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        token_text = match[kind]
        if kind == "unclosed":
            raise refusal(line, f"this {token_text} is never closed. Close the string or comment.")
        if kind == "stray":
            raise refusal(line, f"gmsh does not know the character {token_text!r}. Remove it, or put it in a comment.")
        if kind == "string" and len(token_text.encode()) - 2 > _MOST_STRING_BYTES:
            raise refusal(line, f"gmsh takes no string of over {_MOST_STRING_BYTES} bytes. Shorten it.")
        if kind != "ignored":
            tokens.append(Token(kind, token_text.replace("\n", " "), line))
        line += token_text.count("\n")
    return tokens


def text_of(tokens: Iterable[Token]) -> str:
    """A script of these tokens alone, each on the line that it came from."""
    pieces = []
    last_line = 1
    for line, on_line in groupby(tokens, key=lambda token: token.line):
        pieces.append("\n" * (line - last_line))
        last_line = line
        for token in on_line:
            if token.kind == "string":
                pieces.append(_BEFORE_A_STRING)
            pieces.append(f"{token.text} ")
    return "".join(pieces) + "\n\n"


class Script:
    """Tokens with their brackets paired. Before its first token and after its last, a script reads as ";"."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.depths: list[int] = []
        """How many brackets are open after each token."""
        self._partners: dict[int, int] = {}
        unclosed: list[int] = []
        for index, token in enumerate(tokens):
            if token.text in _OPENING:
                unclosed.append(index)
            elif token.text in _CLOSING:
                if not unclosed or _OPENING[tokens[unclosed[-1]].text] != _CLOSING[token.text]:
                    raise refusal(token.line, f"this {token.text} has no partner. Check the brackets.")
                self._partners[unclosed.pop()] = index
            self.depths.append(len(unclosed))
        if unclosed:
            token = tokens[unclosed[-1]]
            raise refusal(token.line, f"this {token.text} is never closed. Check the brackets.")

    def __getitem__(self, index: int) -> Token:
        if 0 <= index < len(self.tokens):
            return self.tokens[index]
        return Token("sign", ";", 0)

    def past_brackets(self, index: int) -> int:
        """The index after the pair of brackets that opens at `index`; `index` itself if none does."""
        if index in self._partners:
            return self._partners[index] + 1
        return index

    def end_of_statement(self, index: int) -> int:
        """The index of the next semicolon that is not within brackets opened from `index` on."""
        while self[index].text != ";":
            index = max(index + 1, self.past_brackets(index))
        return index

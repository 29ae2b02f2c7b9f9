"""Lets a .geo script build and size a shape, and do nothing else.

gmsh never sees the user's text, but only tokens that have passed these checks:

- Each word is a harmless keyword, or else a name that the installed gmsh does not reserve.
- A statement that starts with a name is an assignment, an operation on shapes, or a known command.
- Options and size fields are of known kinds, and nothing is printed to a file.

After a skipped branch, or a statement that has no semicolon, gmsh may carry on from almost any token. So whatever
could take a file's name is checked wherever it stands, and not only where a statement ought to start.
"""

import re
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

from fem.core.errors import InputError
from fem.io.meshes import geo_vocabulary as vocabulary
from fem.io.meshes.geo_notes import notes_on_ineffective_statements, notes_on_renumbered_groups
from fem.io.meshes.geo_tokens import Script, Token, refusal, text_of, tokenise

_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "++", "--")
_ENDS_OF_BRANCHES = ("Else", "EndIf", "EndFor", "Return")
_ENDS_OF_EXPRESSIONS = (";", ",", ")", "]", "}")
# gmsh reads a long line in pieces, and would jump to the start of a piece.
_MOST_BYTES_WITH_A_JUMP = 4000

CopyShape = Callable[[str], str | None]
"""From a path in the script to the name of a checked copy; None if the path is not that of a CAD file."""


def _not_allowed(token: Token, what: str | None = None) -> InputError:
    return refusal(
        token.line,
        f"{what or token.text!r} is not allowed: a script may only build and size a shape, and may not run a program "
        "or touch another file. Remove it, or mesh the file in gmsh yourself.",
    )


def _may_start_statement(script: Script, index: int) -> bool:
    previous = script[index - 1]
    if previous.kind == "word":
        return previous.text in _ENDS_OF_BRANCHES or script[index - 2].text in ("Macro", "Function")
    return previous.kind == "string" or previous.text in (";", "}", ")", "]")


def _past_name(script: Script, index: int) -> int:
    """The index after a name with its suffixes and its subscript, such as `side~{i}[2]`."""
    if script[index].text in vocabulary.COMPUTED_NAMES:
        index = script.past_brackets(index + 1)
    else:
        index += 1
    while script[index].text == "~":
        index = script.past_brackets(index + 1)
    if script[index].text in ("(", "["):
        index = script.past_brackets(index)
    return index


def _is_text_option(gmsh: Any, option: str) -> bool:
    try:
        gmsh.option.getString(option)
    except Exception:  # gmsh raises nothing more specific
        return False
    return True


def _is_passed_over(script: Script, index: int, gmsh: Any) -> bool:
    """Whether the statement that starts here meshes, saves, quits, or arranges gmsh's window."""
    word = script[index].text
    if word in ("Exit", "SetName") and script[index + 1].text not in (*_ASSIGNMENTS, "(", "[", "~"):
        return True
    if (word, script[index + 1].kind) in (("Mesh", "number"), ("Save", "string")):
        return script[index + 2].text == ";"
    dot = _past_name(script, index)
    if word not in vocabulary.WINDOW_OPTIONS or script[dot].text != ".":
        return False
    option = script[dot + 1].text
    if word == "General" and _is_text_option(gmsh, f"General.{option}"):
        return bool(vocabulary.GENERAL_TEXT_OPTIONS.fullmatch(option))
    return True


def _without_skipped_statements(script: Script, gmsh: Any, notes: list[str]) -> Script:
    """The script without the statements that mesh, save, quit, or arrange gmsh's window."""
    tokens = []
    index = 0
    while index < len(script.tokens):
        token = script[index]
        is_statement = token.kind == "word" and not script.depths[index] and _may_start_statement(script, index)
        if is_statement and _is_passed_over(script, index, gmsh):
            if token.text == "Save":
                notes.append(f"Its Save in line {token.line} was passed over: a script writes no file.")
            index = script.end_of_statement(index)
        else:
            tokens.append(token)
        index += 1
    return Script(tokens)


def _imported_path_index(script: Script, index: int) -> int | None:
    """The index of the path, if a `Merge "path";` or a `ShapeFromFile("path"` starts here."""
    if script[index].text == "Merge" and script[index + 1].kind == "string" and script[index + 2].text == ";":
        return index + 1
    is_call = script[index].text == "ShapeFromFile" and script[index + 1].text in ("(", "[")
    if is_call and script[index + 2].kind == "string" and script[index + 3].text in (",", ")", "]"):
        return index + 2
    return None


def _reaches_semicolon(script: Script, index: int) -> bool:
    """Whether what follows could end a statement, as an attribute within brackets cannot."""
    while script[index].text not in _ENDS_OF_EXPRESSIONS:
        index = max(index + 1, script.past_brackets(index))
    return script[index].text == ";"


def _is_name(token: Token) -> bool:
    return token.kind == "word" and (token.text in vocabulary.COMPUTED_NAMES or not vocabulary.is_keyword(token.text))


def _is_command(script: Script, index: int) -> bool:
    """Whether the name at `index` is used as a command, such as `Include "file";` or `Save View[0] file;`."""
    after = _past_name(script, index)
    following = script[after]
    if following.kind == "string" or following.text in vocabulary.TEXT_FUNCTIONS:
        return _reaches_semicolon(script, after)
    if _is_name(following):
        operand = _past_name(script, after)
        if script[operand - 1].text == "]" and script[operand].kind in ("string", "word"):
            return True
    if not _may_start_statement(script, index) or following.text in (*_ASSIGNMENTS, "{", ".", "::"):
        return False
    stands_alone = after == index + 1 and following.text in _ENDS_OF_EXPRESSIONS  # as Left does, after a surface
    return not stands_alone and _reaches_semicolon(script, after)


def _check_name(script: Script, index: int, gmsh: Any) -> None:
    """Refuse a name that is used as an unknown command, or that sets an option which is not known to be harmless."""
    token = script[index]
    if token.text not in vocabulary.COMMANDS and _is_command(script, index):
        raise _not_allowed(token)
    dot = _past_name(script, index)
    if script[dot].text != "." or script[dot + 2].text not in _ASSIGNMENTS or not _reaches_semicolon(script, dot):
        return
    member = script[dot + 1].text
    option = f"{token.text}.{member}"
    if dot != index + 1 or token.text not in vocabulary.MODEL_OPTIONS:
        raise _not_allowed(token, option)
    if _is_text_option(gmsh, option) and not vocabulary.MODEL_TEXT_OPTIONS.fullmatch(member):
        raise _not_allowed(token, option)


def _check_keyword(script: Script, index: int) -> None:
    """Refuse the harmful uses of two keywords: Printf to a file, and a Field of an unknown type."""
    token = script[index]
    after = script.past_brackets(index + 1)
    if token.text == "Printf" and script[after].text != ";":
        raise _not_allowed(token, f"Printf(...) {script[after].text}")
    makes_field = token.text == "Field" and script[index + 1].text == "[" and script[after].text == "="
    if makes_field and script[after + 1].text not in vocabulary.FIELD_TYPES:
        raise _not_allowed(script[after + 1])


def _check_jumps(script: Script) -> None:
    """gmsh jumps from the end of one line to the start of another, which must not join halves of two statements."""
    for line, on_line in groupby(range(len(script.tokens)), key=lambda index: script[index].line):
        indices = list(on_line)
        tokens = [script[index] for index in indices]
        jumps = {token.text for token in tokens} & vocabulary.JUMPS
        if not jumps:
            continue
        ends_statement = not script.depths[indices[-1]] and tokens[-1].text in (";", "}", *_ENDS_OF_BRANCHES)
        leaves_line = bool(jumps & {"Call", "EndFor", "Return"})
        is_long = len(text_of(token._replace(line=1) for token in tokens).encode()) > _MOST_BYTES_WITH_A_JUMP
        if is_long or (leaves_line and not ends_statement):
            raise refusal(line, f"gmsh would lose its place after this {min(jumps)}. Give it a line of its own.")


def _first_reserved(names: list[str], gmsh: Any, scratch: Path) -> str | None:
    """The first of `names` that gmsh reserves. Asking gmsh covers the keywords of versions that are yet to come."""
    scratch.write_text("".join(f"is_a_name = Exists({name});\n" for name in names) + "\n", encoding="ascii")
    on_error = gmsh.option.getNumber("General.AbortOnError")
    gmsh.option.setNumber("General.AbortOnError", 0)  # an exception would leave half a line in gmsh's scanner
    gmsh.logger.start()
    try:
        gmsh.parser.parse(str(scratch))
        errors = [message for message in gmsh.logger.get() if message.startswith("Error")]
    finally:
        gmsh.logger.stop()
        gmsh.option.setNumber("General.AbortOnError", on_error)
    if not errors:
        return None
    line = re.findall(r"line (\d+)", errors[0])[-1]
    return names[int(line) - 1]


def _check(script: Script, imports: set[int], gmsh: Any, folder: Path) -> None:
    """Refuse the script unless all its words are harmless. `imports` are the indices of its checked CAD imports."""
    words = [index for index, token in enumerate(script.tokens) if token.kind == "word" and index not in imports]
    names: dict[str, Token] = {}
    for index in words:
        if not vocabulary.is_keyword(script[index].text):
            names.setdefault(script[index].text, script[index])
    if name := _first_reserved(list(names), gmsh, folder / "names.geo"):
        raise _not_allowed(names[name])
    for index in words:
        if _is_name(script[index]):
            _check_name(script, index, gmsh)
        else:
            _check_keyword(script, index)
    _check_jumps(script)


def safe_script(text: str, gmsh: Any, folder: Path, copy_shape: CopyShape, notes: list[str]) -> str:
    """The script that gmsh may run in place of `text`, with the same line numbers.

    Parameters
    ----------
    text : str
        The user's script.
    gmsh : module
        In an open session.
    folder : Path
        For scratch files.
    copy_shape : callable
        Copies a CAD file that the script imports.
    notes : list of str
        Gains a sentence for whatever is passed over and might be missed.
    """
    script = _without_skipped_statements(Script(tokenise(text)), gmsh, notes)
    imports = set()
    for index in range(len(script.tokens)):
        path_index = _imported_path_index(script, index)
        if path_index is not None and (copy := copy_shape(script[path_index].text[1:-1])):
            imports.add(index)
            script.tokens[path_index] = script[path_index]._replace(text=f'"{copy}"')
    _check(script, imports, gmsh, folder)
    notes += notes_on_renumbered_groups(script) + notes_on_ineffective_statements(script)
    tokens: list[Token] = []
    uses_opencascade = False
    for index, token in enumerate(script.tokens):
        if token.text == "SetFactory":
            uses_opencascade = script[index + 2].text[1:-1] == "OpenCASCADE"
        if index in imports and token.text == "Merge" and uses_opencascade:
            # Unlike Merge, this leaves out the construction lines and points beside the solids.
            tokens += [part._replace(line=token.line) for part in tokenise("imported() = ShapeFromFile(")]
        elif index - 1 in imports and script[index - 1].text == "Merge" and uses_opencascade:
            tokens += [token, Token("sign", ")", token.line)]
        else:
            tokens.append(token)
    return text_of(tokens)

"""The errors that partfem raises on purpose. Each message names a cause and a remedy."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import groupby
from typing import Any


class PartfemError(Exception):
    """The base of partfem's own errors."""


class InputError(PartfemError, ValueError):
    """The input was refused. The message names the cause and a remedy."""


class ConvergenceError(PartfemError, RuntimeError):
    """A solve found no equilibrium. `result` holds the increments that did converge, or None."""

    result: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, or a signal to the command, stopped a solve. `result` holds the converged increments, or None."""

    result: Any = None


class ModelWarning(UserWarning):
    """The solve converged, but its result may mislead."""


class MissingProgramError(PartfemError, RuntimeError):
    """Another program is needed, and is not installed."""


class PictureError(PartfemError, RuntimeError):
    """A picture could not be drawn on this machine."""


def _shortened(names: list[str]) -> list[str]:
    """Return the names with each long run such as face_1, face_2 and so on given by its ends."""

    def run_of(entry: tuple[int, str]) -> object:
        stem, _, number = entry[1].rpartition("_")
        return (stem, int(number) - entry[0]) if number.isdecimal() else entry

    runs = [[name for _, name in run] for _, run in groupby(enumerate(names), run_of)]
    return [name for run in runs for name in (run if len(run) <= 12 else [f"{run[0]} to {run[-1]}"])]


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that does not exist, which suggests the nearest one that does."""
    names = {option.lower(): option for option in known}
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    is_edge = kind == "region" and re.fullmatch(r"(edge|point)_\d+", str(name))
    if is_edge and not any(option.startswith(is_edge[1] + "_") for option in names):
        hint = f" A geometry's edges and points are regions only on request: read it with edges = [{name!r}]."
    listed = ", ".join(_shortened(list(names.values()))) or "none"
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {listed}.")


def choose(kind: str, name: str, known: Iterable[str]) -> str:
    """Return `name` if it is one of `known`, and refuse it otherwise."""
    options = list(known)
    if name not in options:
        raise unknown(kind, name, options)
    return name


def require(condition: object, message: str) -> None:
    """Raise `InputError` unless a condition holds.

    Parameters
    ----------
    condition : object
        What the input must satisfy.
    message : str
        The cause of the refusal, and a remedy.
    """
    if not condition:
        raise InputError(message)

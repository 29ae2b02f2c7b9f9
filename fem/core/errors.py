"""The errors that partfem raises on purpose. Each message names a cause and a remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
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


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that does not exist, which suggests the nearest one that does."""
    names = {option.lower(): option for option in known}
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names.values()) or "none"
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

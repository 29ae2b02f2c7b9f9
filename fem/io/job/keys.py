"""The keys of a job's table, derived from the signature and the docstring of a class or function."""

import inspect
import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, get_type_hints

from fem.core.docstrings import DocumentedParameter, parameters_of, summary_of
from fem.io.job.annotations import Annotation

REQUIRED: Any = inspect.Parameter.empty
"""The default of a key that has none."""
_REGION_NAMES = ("region", "first", "second", "body", "away_from")


@dataclass(frozen=True)
class Key:
    """One key of a table.

    Parameters
    ----------
    name : str
        As the job spells it.
    hint : object
        The type hint of its value.
    description : str
        What it means, with its unit written as "in MPa".
    default : object
        `REQUIRED` if the job must give it.
    words : str
        What it takes, in a job writer's words, where the hint does not tell.
    is_argument : bool
        Whether it is a parameter of the table's function. Otherwise the table's reader acts on it.
    is_variadic : bool
        Whether it stands for ``*name``, and so takes a list or one value.
    """

    name: str
    hint: Any
    description: str
    default: Any = None
    words: str = ""
    is_argument: bool = False
    is_variadic: bool = False

    @property
    def annotation(self) -> Annotation:
        return Annotation(self.hint)

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED

    @property
    def unit(self) -> str:
        """That of a bare number; "" if there is none, or if the items of a list differ in it."""
        documented = DocumentedParameter(description=self.description)
        return "" if self.annotation.is_list and documented.has_several_units else documented.unit

    @property
    def is_region(self) -> bool:
        """Whether it takes a region: it takes a remote point, or it is text with a name such as `region`."""
        annotation = self.annotation
        if annotation.takes_remote_point:
            return True
        is_text = annotation.is_unknown or (str in annotation.members and float not in annotation.members)
        return is_text and (self.name in _REGION_NAMES or self.name.endswith("_region"))


@dataclass(frozen=True)
class TableKeys:
    """The keys that one table takes, and the class or function whose arguments they are, if there is one."""

    summary: str
    keys: dict[str, Key] = field(default_factory=dict)
    function: Any = None

    @property
    def required(self) -> list[str]:
        return [name for name, key in self.keys.items() if key.is_required]

    def is_extra(self, name: str) -> bool:
        """Return whether it has this key, and the key is no argument of its function."""
        return name in self.keys and not self.keys[name].is_argument

    def plus(self, *extras: Key) -> "TableKeys":
        """Return it with further keys. A parameter of the same name keeps its place."""
        return replace(self, keys=self.keys | {key.name: key for key in extras if key.name not in self.keys})

    def minus(self, *names: str) -> "TableKeys":
        """Return it without these keys."""
        return replace(self, keys={name: key for name, key in self.keys.items() if name not in names})

    def changed(self, name: str, **changes: Any) -> "TableKeys":
        """Return it with other fields in one key, which a job writes otherwise than Python does."""
        return replace(self, keys=self.keys | {name: replace(self.keys[name], **changes)})


def table_of(summary: str, *keys: Key) -> TableKeys:
    """Return the keys of a table that stands for no class or function."""
    return TableKeys(summary).plus(*keys)


def _resolved(hint: Any, owner: Any) -> Any:
    """Return a hint that may be written as text, or Any if there is none or its names are not imported."""
    if hint is inspect.Parameter.empty:
        return Any
    namespace = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    try:
        return get_type_hints(SimpleNamespace(__annotations__={"hint": hint}), namespace)["hint"]
    except (NameError, AttributeError, SyntaxError, TypeError):
        return Any


def _parameters(function: Callable[..., Any]) -> Iterator[tuple[inspect.Parameter, Any]]:
    """Yield each parameter and its hint. A constructor's ``**options`` stands for the parameters of its base."""
    owners: list[Any] = [function]
    if inspect.isclass(function):
        owners = [cls for cls in function.__mro__[:-1] if "__init__" in vars(cls)] or owners
    for owner in owners:
        parameters = inspect.signature(owner).parameters.values()
        for parameter in parameters:
            if parameter.kind is parameter.VAR_KEYWORD or parameter.name == "self" or parameter.name[0] == "_":
                continue
            if owner is owners[0]:
                yield parameter, _resolved(parameter.annotation, owner)
            elif parameter.kind is not parameter.VAR_POSITIONAL:
                # The subclass may supply what its base requires.
                default = None if parameter.default is parameter.empty else parameter.default
                yield parameter.replace(default=default), _resolved(parameter.annotation, owner)
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            return


def keys_of(function: Callable[..., Any], omit: Collection[str] = ()) -> TableKeys:
    """Return a key for each parameter of a class or function, but for those in `omit`, which its reader supplies."""
    documented = parameters_of(function)
    keys: dict[str, Key] = {}
    for parameter, hint in _parameters(function):
        if parameter.name in omit or parameter.name in keys:
            continue
        is_variadic = parameter.kind is parameter.VAR_POSITIONAL
        keys[parameter.name] = Key(
            parameter.name,
            list[hint] if is_variadic else hint,  # type: ignore[valid-type]
            documented.get(parameter.name, DocumentedParameter()).description,
            () if is_variadic else parameter.default,
            is_argument=True,
            is_variadic=is_variadic,
        )
    return TableKeys(summary_of(function), keys, function)

"""The tables of job keys, of the studies' parameters and of the command's options, taken from the code."""

import argparse
from collections.abc import Iterator
from typing import Any

from fem import Parameter
from fem.cli import registry
from fem.cli.main import _parser
from fem.io.job.schema import KeySchema, TableSchema, job_schema
from fem.view.formatting import shown
from tools.manual.markdown import escaped, table


def _key_row(key: KeySchema) -> tuple[str, ...]:
    default = f"`{key.default}`" if key.default else ""
    if key.required:
        default = "required"
    return f"`{key.name}`", key.type, key.unit, default, key.description


def job_keys() -> str:
    """Return a section for each table of a job, with a subsection for each of its types."""
    schemas_by_table: dict[str, list[TableSchema]] = {}
    for schema in job_schema():
        schemas_by_table.setdefault(schema.table, []).append(schema)
    sections = []
    for name, schemas in schemas_by_table.items():
        sections.append(f"## {name}")
        for schema in schemas:
            if schema.type is not None:
                sections.append(f'### type = "{schema.type}" {{ #{name}-{schema.type} }}')
            sections.append(escaped(schema.summary))
            if schema.keys:
                sections.append(table(("key", "type", "unit", "default", "meaning"), map(_key_row, schema.keys)))
    return "\n\n".join(sections)


def _default_text(parameter: Parameter) -> str:
    def text(value: Any) -> str:
        return shown(value, 7) or "derived"

    if parameter.by:
        return ", ".join(f"{text(value)} ({choice})" for choice, value in parameter.default.items())
    return text(parameter.default)


def _meaning(parameter: Parameter) -> str:
    meaning = parameter.meaning
    if parameter.choices:
        meaning += ": " + ", ".join(f"`{choice}`" for choice in parameter.choices)
    if parameter.when:
        meaning += f" (only with `{parameter.when[0]}` = {' or '.join(parameter.when[1:])})"
    return meaning


def study_parameters() -> str:
    """Return a section for each installed study."""
    sections = []
    for name in registry.names(registry.STUDIES):
        study = registry.study(name)
        rows = [
            (f"`{parameter.name}`", _default_text(parameter), parameter.unit, _meaning(parameter))
            for parameter in study.parameters
        ]
        sections += [f"## {name}", escaped(study.title) + "."]
        if rows:
            sections.append(table(("parameter", "default", "unit", "meaning"), rows))
    return "\n\n".join(sections)


def _option_rows(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str]]:
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction) or action.help == argparse.SUPPRESS:
            continue
        spelling = ", ".join(action.option_strings)
        if action.nargs != 0:
            spelling += f" {action.metavar or action.dest.upper()}"
        meaning = (action.help or "") % vars(action)
        if action.choices:
            meaning += ": " + ", ".join(f"`{choice}`" for choice in action.choices)
        yield f"`{spelling.strip()}`", meaning


def command_options() -> str:
    """Return a section for each subcommand."""
    commands = next(action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    sections = []
    for name, parser in commands.choices.items():
        sections += [f"## partfem {name}", escaped(parser.description or "")]
        sections.append(table(("argument", "meaning"), _option_rows(parser)))
    return "\n\n".join(sections)

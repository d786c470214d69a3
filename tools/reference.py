"""Write the pages of docs/reference/ from the code. Run it as `make reference`; a test holds that they are current."""

import dataclasses
import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import hubplan
from hubplan import exit_codes
from hubplan.cli import app
from model.problem.parameters import Parameters, SolverSettings
from tools.result_tables import result_tables
from transforms.common.schema import LARGEST, TABLES, Column
from transforms.study.keys import CostRule, Gravity, Periods, Places, Prices, Source
from transforms.study.refresh import Refresh

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_NOTICE = "<!-- This page is generated from the code by `make reference`. -->"


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    parts = {
        "commands.md": _commands(),
        "settings.md": _settings(),
        "inputs.md": _inputs(),
        "results.md": _results(),
        "python.md": _python(),
    }
    return {name: "\n\n".join([*paragraphs, _NOTICE]) + "\n" for name, paragraphs in parts.items()}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "STUDY is a folder, or the name of a bundled study. Results go to standard output. Progress, warnings and "
        "errors go to standard error. `hubplan --version` prints the version."
    )
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        shown = [parameter for parameter in command.params if not getattr(parameter, "hidden", False)]
        arguments = [parameter for parameter in shown if parameter.param_type_name == "argument"]
        yield f"## {name}"
        yield f"```text\n{' '.join(['hubplan', name, *map(_argument, arguments)])}\n```"
        yield command.help
        rows = [_parameter_row(parameter) for parameter in shown if parameter.help]
        if rows:
            yield _table(("Argument or flag", "Default", "Meaning"), rows)
    yield "## Exit codes"
    yield _table(("Code", "Meaning"), ((str(code), meaning) for code, meaning in exit_codes.MEANINGS.items()))


def _argument(parameter: Any) -> str:
    name = parameter.metavar.strip("[]")
    return name if parameter.required else f"[{name}]"


def _parameter_row(parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        form = parameter.metavar.strip("[]")
    elif parameter.is_flag:
        form = parameter.opts[0]
    else:
        form = f"{parameter.opts[0]} {parameter.metavar or '|'.join(parameter.type_descriptor.annotation)}"
    meaning, _, described_default = parameter.help.partition(" [default: ")
    default = described_default.removesuffix("]")
    if parameter.required:
        default = "required"
    elif parameter.default is not None and parameter.default is not False:
        default = f"`{parameter.default}`"
    return f"`{form}`", default, meaning


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield "These are the keys of each block of `study.yaml`. [Studies](../study.md) shows how the blocks fit together."
    introductions: dict[str, tuple[type[BaseModel], str]] = {
        "parameters": (Parameters, "These may stand under `parameters:`, in a scenario, in a grid, or after `--set`."),
        "solver": (SolverSettings, "After `--set`, write these as `solver.KEY`."),
        "tables": (Source, "These stand under a table's name, and say where it is and how to read it."),
    }
    for block, (model, introduction) in introductions.items():
        yield from _block(block, model, introduction)
    blocks: dict[str, type[BaseModel]] = {
        "demand": Gravity,
        "costs": CostRule,
        "places": Places,
        "prices": Prices,
        "refresh": Refresh,
    }
    for block, model in blocks.items():
        yield from _block(block, model, inspect.cleandoc(model.__doc__ or "").removeprefix(f"The block `{block}:`. "))
    yield from _block("Periods", Periods, "These stand at the top level, and relate the period to the calendar.")


def _block(block: str, model: type[BaseModel], introduction: str) -> Iterator[str]:
    yield f"## {block}"
    yield introduction
    rows = ((f"`{name}`", _default(field), field.description or "") for name, field in model.model_fields.items())
    yield _table(("Key", "Default", "Meaning"), rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}):
        return ""
    if isinstance(value, float):
        return f"`{value:g}`"
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _inputs() -> Iterator[str]:
    yield "# Input tables"
    yield (
        "A table may have further columns, which are kept and not used. [Studies](../study.md#tables) says where "
        "hubplan looks for each table, and what holds for all of them."
    )
    for table in TABLES.values():
        yield f"## {table.name}"
        yield table.about
        rows = ((f"`{column.name}`", _allowed(column), column.meaning) for column in table.columns)
        yield _table(("Column", "Values", "Meaning"), rows)


def _allowed(column: Column) -> str:
    if column.choices:
        values = ", ".join(f"`{choice}`" for choice in column.choices)
    elif not column.is_number:
        values = {"text": "text", "node": "a node", "commodity": "a commodity"}[column.kind]
    elif column.most < LARGEST:
        values = f"{column.least:g} to {column.most:g}"
    else:
        values = f"over {column.least:g}" if column.positive else f"{column.least:g} or more"
    if column.may_be_every:
        values += ", or `*` for all"
    if column.may_be_no_road:
        values += ", or `no road`"
    if column.optional:
        values += "; optional"
    elif column.may_be_empty:
        values += ", or empty"
    return values


def _results() -> Iterator[str]:
    yield "# Result tables"
    yield (
        "Every table has the columns `study` and `run_id`, and one about scenarios also has `scenario`. A figure that "
        "does not exist is NULL, and never 0. A run that was stored before a column existed has NULL there, or 0 for a "
        "cost. [Query the results](../sql.md) has examples."
    )
    for name, (about, columns) in result_tables().items():
        yield f"## {name}"
        yield about
        names_by_meaning: dict[str, list[str]] = {}
        for column, meaning in columns.items():
            names_by_meaning.setdefault(meaning, []).append(f"`{column}`")
        yield _table(
            ("Column", "Meaning"), ((", ".join(names), meaning) for meaning, names in names_by_meaning.items())
        )


def _python() -> Iterator[str]:
    yield "# Python API"
    yield "These names of the package `hubplan` are public. [Use Python](../python.md) has an example."
    for name in sorted(hubplan.__all__, key=lambda name: name[0].isupper()):
        member = getattr(hubplan, name)
        yield f"## {name}"
        if inspect.isfunction(member):
            yield f"```text\n{name}{_signature(member)}\n```"
        yield inspect.getdoc(member) or ""
        if dataclasses.is_dataclass(member):
            fields = [f"`{field.name}`" for field in dataclasses.fields(member) if not field.name.startswith("_")]
            yield f"Its attributes are {', '.join(fields[:-1])} and {fields[-1]}."
        for method_name, method in vars(member).items():
            if inspect.isfunction(method) and not method_name.startswith("_"):
                yield f"`{method_name}{_signature(method).replace('self, ', '')}`: {inspect.getdoc(method)}"


def _signature(function: Any) -> str:
    """The parameters with their defaults, and without their types, which would hide them."""
    signature = inspect.signature(function)
    plain = [parameter.replace(annotation=inspect.Parameter.empty) for parameter in signature.parameters.values()]
    text = str(signature.replace(parameters=plain, return_annotation=inspect.Signature.empty))
    return re.sub(r"\w*Path\(('.*?')\)", r"\1", text) + f" -> {signature.return_annotation.__name__}"


if __name__ == "__main__":
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, "utf-8")

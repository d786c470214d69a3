"""The command `hubplan init --log`, which makes a study from a carrier's own exports."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hubplan.terminal import answer, cell, say, show_findings
from transforms.common.findings import InputError, Place, counted, quoted, refusal
from transforms.common.names import suggest
from transforms.common.schema import LOG_COLUMNS, TABLES
from transforms.common.shell import for_the_shell
from transforms.deriving.inputs import read_inputs
from transforms.starters.copy import refuse_if_taken
from transforms.starters.from_log.study import LogRequest, log_study
from transforms.study.loading import load_study
from transforms.study.yaml_text import parse_yaml

_MOST_NODES = 60


@dataclass(frozen=True)
class LogFlags:
    """The flags that go only with --log, as the user typed them."""

    postcodes: str | None
    depots: Path | None
    columns: list[str]
    keys: list[str]


def refuse_without_log(flags: LogFlags) -> None:
    """Refuse any of the flags, since no log is given."""
    for name, value in vars(flags).items():
        if value:
            flag = {"columns": "--column", "keys": "--key"}.get(name, f"--{name}")
            raise refusal(Place(flag), "This goes with a log of shipments.", "Add --log FILE.")


def init_log_command(
    folder: Path, log: str, country: str | None, places: int | None, flags: LogFlags, is_copy: bool
) -> None:
    """Make the study, read it as `check` would, and say what was taken. `is_copy` stands for --from or --excel."""
    if is_copy:
        raise refusal(Place("--log"), "A study from a log reads that log afresh.", "Remove --from and --excel.")
    if country is None:
        raise refusal(Place("--log"), "This needs the log's country.", "Add --country, with a code such as PL.")
    refuse_if_taken(folder)
    request = LogRequest(log, country, flags.postcodes, flags.depots, places or _MOST_NODES, _keys_from(flags))
    say("Reading the log ...")
    for remark in log_study(request, folder):
        answer(remark)

    path = for_the_shell(str(folder))
    try:
        inputs = read_inputs(load_study(folder))
    except InputError:
        answer(f"Made {folder}, which needs this change before `hubplan run {path}` can solve it:")
        raise
    show_findings(finding for finding in inputs.findings if "Columns not used" not in finding.message)
    dataset = inputs.dataset
    answer(
        f"Made {folder}: {counted(len(dataset.nodes), 'node')}, with {cell(round(dataset.demand.sum()))} parcels a day."
    )
    answer("Its prices and vehicles are made up. study.yaml lists each assumption, for you to replace.")
    answer(f"Run `hubplan run {path}` for a first map.")


def _keys_from(flags: LogFlags) -> dict[str, Any]:
    """Return the keys of `tables: demand:` that --key and --column set."""
    keys: dict[str, Any] = {}
    for key, value in _pairs(flags.keys, "--key", "weight_unit=g"):
        keys[key] = parse_yaml(value, f"--key {key}").content
    columns = keys.pop("columns", None) or {}
    if not isinstance(columns, dict):
        raise refusal(Place("--key columns"), "This is not a block of keys.", "Use --column OURS=THEIRS.")
    columns |= dict(_pairs(flags.columns, "--column", "origin=from_zip"))
    known = [*TABLES["demand"].names, *(column.name for column in LOG_COLUMNS)]
    for ours in set(columns) - set(known):
        raise refusal(Place("--column"), f"A log has no column {quoted(ours)}.", suggest(ours, known))
    return keys | {"columns": columns}


def _pairs(texts: list[str], flag: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise refusal(Place(flag), f"{quoted(text)} has no =.", f"Write it as in {flag} {example}.")
        pairs.append((name.strip(), value.strip()))
    return pairs

"""Making a study from a log: the steps in their order, and the files that they come to."""

import json
import math
import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from transforms.common import sizes
from transforms.common.findings import Findings, InputError, Place, counted, in_yaml, quoted, refusal, some
from transforms.common.shell import for_the_shell
from transforms.common.urls import VARIABLE, is_url
from transforms.places.countries import Country, country_named
from transforms.places.geometry import nearest_of
from transforms.reading.grid import Grid
from transforms.reading.log_files import sample_of
from transforms.reading.workspace import Workspace, open_workspace
from transforms.sources.fetching import fetch_sources, paths_of
from transforms.starters.from_log.columns import ColumnGuesser
from transforms.starters.from_log.depots import Depots, read_depots
from transforms.starters.from_log.encodings import decoded_by_towns
from transforms.starters.from_log.equipment import Equipment
from transforms.starters.from_log.grouping import nodes_for
from transforms.starters.from_log.sample import columns_of
from transforms.starters.from_log.settings import WORKING_DAYS, assumptions_for, settings_text
from transforms.starters.from_log.traffic import Traffic, traffic_of
from transforms.starters.writing import write_study
from transforms.study.loading import load_study
from transforms.validation.placing import postcodes_of

_USUAL_KG = 3.0  # of a parcel, where the log has no weights
_NEARLY_ALL = 0.95
_MOST_STATUSES = 8
_LEAST_WITHIN_KM = 150
_COVERED_SHARE = 0.999  # of the located parcels, which `within_km` is wide enough for
_NO_DEPOTS = pd.DataFrame(columns=["name", "lat", "lon", "is_central", "capacity", "rent"])
_SETTING = re.compile(r"`(\w+): ([^`]*)`")  # as a remedy names a key of study.yaml


@dataclass(frozen=True)
class LogRequest:
    """What the user has said about a log. `keys` are for `tables: demand:`, and a key of None is not to be set."""

    log: str
    country: str
    postcodes: str | None
    depots: Path | None
    most_nodes: int
    keys: Mapping[str, Any]


def log_study(request: LogRequest, folder: Path) -> list[str]:
    """Write the study into a new folder, and return what the user should be told about how the files were read."""
    try:
        with tempfile.TemporaryDirectory(prefix="hubplan-init-") as scratch:
            return _make_study(request, folder, Path(scratch))
    except InputError as error:
        raise _in_terms_of_flags(error) from None


def _make_study(request: LogRequest, folder: Path, scratch: Path) -> list[str]:
    sizes.NODES.check(request.most_nodes, Place("--places"))
    country = country_named(request.country, Place("--country"))
    given = {key: value for key, value in request.keys.items() if key != "columns"}
    workspace = _draft(request, given | {"combine": given.get("combine") or "count"}, scratch, None)
    keys, remarks = _log_keys(request, workspace, country)
    workspace = _draft(request, keys, scratch, workspace)
    traffic = traffic_of(workspace, workspace.study.sources["demand"])
    if traffic.repeated_column and "distinct" not in request.keys:
        title = traffic.repeated_column
        message = f"Many rows repeat an earlier row's {quoted(title)}, with the same origin and destination."
        remedy = f"If they are scans of one parcel, add --key {for_the_shell(f'distinct={title}')}. "
        raise refusal(Place(request.log), message, remedy + "If each is a parcel of its own, add --key distinct=null.")
    if traffic.has_quiet_days and "weekdays" not in request.keys:
        keys["weekdays"] = traffic.weekdays
        remarks.append(f"The working days are {', '.join(keys['weekdays'])}. Other days count on the next of them.")

    days_per_year = WORKING_DAYS[len(traffic.weekdays or range(5))]
    depots = Depots(_NO_DEPOTS)
    if request.depots:
        depots = read_depots(request.depots, country, postcodes_of(workspace), days_per_year, Findings())
        remarks.append(f"{request.depots.name} has {counted(len(depots.frame), 'depot')}. {' '.join(depots.remarks)}")
    if len(depots.frame) > request.most_nodes:
        message = f"Each of the {len(depots.frame):,} depots is a node, which is more than {request.most_nodes:,}."
        raise refusal(Place("--places"), message, f"Give --places {2 * len(depots.frame)}, for example.")
    nodes = nodes_for(traffic.places, depots.frame, request.most_nodes, country)
    if len(nodes) < 2:
        raise refusal(Place(request.log), "All of the log's places are at one spot.", "Check --column.")

    commodities = _commodities(traffic, keys)
    equipment = Equipment(nodes, depots.frame, traffic.parcels)
    if overloaded := equipment.overloaded():
        remarks.append(f"The capacity of {some(overloaded)} is under half of the log's volume there. Check its unit.")
    if traffic.located_share < _NEARLY_ALL:
        remedy = "Check the columns" if request.postcodes else "--postcodes FILE would find villages too"
        remarks.append(f"Only {traffic.located_share:.0%} of the ends were found, and the rest are left out. {remedy}.")
    tables = {
        "nodes": nodes[["node", "lat", "lon"]],
        "commodities": commodities,
        "hubs": equipment.hubs(),
        "vehicles": equipment.vehicles(float(commodities["weight_kg"] @ commodities["share"])),
    }
    if request.depots:
        tables["baseline"] = equipment.baseline()
    places = {"country": country.code, "within_km": _within_km(traffic.places, nodes)}
    if request.postcodes:
        places["postcodes"] = _as_seen_from(folder, request.postcodes)
    text = settings_text(
        name=folder.resolve().name,
        currency=depots.currency or "EUR",
        days_per_year=days_per_year,
        assumptions=assumptions_for(traffic, depots, tables["vehicles"], equipment.price_level),
        places=places,
        demand={"file": _as_seen_from(folder, request.log)} | keys,
        central_hubs=max(3, int(depots.frame["is_central"].sum()), len(nodes) // 12),
    )
    rows = {name: [tuple(frame), *frame.fillna("").itertuples(index=False)] for name, frame in tables.items()}
    write_study(folder, rows, text)
    return remarks


def _draft(request: LogRequest, keys: Mapping[str, Any], scratch: Path, earlier: Workspace | None) -> Workspace:
    """Open a study of the log alone, which checks the keys. What an `earlier` draft has downloaded is used again."""
    places = {"country": request.country, "postcodes": request.postcodes}
    demand = {"file": request.log} | {key: value for key, value in keys.items() if value is not None}
    file = scratch / "study.yaml"
    file.write_text(json.dumps({"places": places, "tables": {"demand": demand}}), "utf-8")
    study = replace(load_study(file), folder=Path.cwd())
    Findings(list(study.findings)).stop_on_errors()
    fetched = earlier.fetched if earlier else fetch_sources(study, Path(tempfile.mkdtemp(dir=scratch)))
    Findings(fetched.errors).stop_on_errors()
    return open_workspace(study, fetched)


def _log_keys(request: LogRequest, workspace: Workspace, country: Country) -> tuple[dict[str, Any], list[str]]:
    """Return the keys of `tables: demand:` but for `file`, and sentences that say what was taken."""
    source = workspace.study.sources["demand"]
    path, name = next(iter(paths_of(workspace.study, "demand", source, workspace.fetched).items()))

    def read_sample(encoding: str | None) -> Grid:
        return sample_of(path, name, source.model_copy(update={"encoding": source.encoding or encoding}), Findings())

    grid, encoding = decoded_by_towns(read_sample, country)
    guesser = ColumnGuesser(columns_of(grid), request.keys, country, postcodes_of(workspace), grid.place)
    guessed = guesser.keys()
    keys = {"columns": guessed.pop("columns"), "combine": guessed.pop("combine")} | guessed
    if encoding:
        keys["encoding"] = encoding
    if "date" in keys["columns"]:
        keys["per_day"] = "mean"
    keys |= {"skip_empty": True, "other_nodes": "skip"}
    keys |= {key: value for key, value in request.keys.items() if key != "columns"}
    keys = {key: value for key, value in keys.items() if value is not None}

    taken = "".join(f"\n  {ours:<20} {theirs}" for ours, theirs in keys["columns"].items())
    remarks = [f"Took these columns of {name}. To change one, add --column NAME=HEADER.{taken}", *guesser.remarks]
    if encoding:
        remarks.append(f"The text is read as {encoding}, in which the names of its towns are found.")
    if keys["combine"] == "count":
        remarks.append("Each row is taken as one parcel.")
    for title, values in guessed.get("exclude", {}).items():
        if "exclude" not in request.keys:
            remarks.append(f"Rows with {some([quoted(value) for value in values])} in {quoted(title)} are left out.")
    for title in guessed.get("where", ()):
        remarks.append(f"Rows with anything in {quoted(title)} are left out.")
    if "weight_unit" in guessed:
        remarks.append(f"The unit of each weight is taken from {quoted(keys['weight_unit'])}.")
    named = {keys.get("weight_unit"), keys.get("distinct"), *keys.get("exclude", ()), *keys.get("where", ())}
    if unused := [quoted(column.title) for column in guesser.unused if column.name not in named]:
        remarks.append(f"Columns not used: {some(unused, 12)}.")
    for column in reversed(guesser.unused):  # a status tends to stand last
        values = list(column.filled.value_counts().index)
        if (
            column.name not in named
            and not column.is_numeric
            and 1 < len(values) <= _MOST_STATUSES
            and not (keys.keys() & {"exclude", "where"})
        ):
            flag = for_the_shell(f"exclude={{{in_yaml(column.name)}: {in_yaml(values[-1])}}}")
            remarks.append(f"Rows count whatever their {quoted(column.title)}. To leave some out, add --key {flag}.")
            break
    return keys, remarks


def _commodities(traffic: Traffic, keys: dict[str, Any]) -> pd.DataFrame:
    """Return the log's services as commodities, or else one commodity. A column with gaps is taken out of `keys`."""
    commodities = traffic.commodities.assign(weight_kg=lambda frame: frame["weight_kg"].where(frame["weight_kg"] > 0))
    mean_kg = (commodities["weight_kg"] * commodities["share"]).sum(skipna=False)
    commodities["weight_kg"] = commodities["weight_kg"].fillna(commodities["weight_kg"].mean()).fillna(_USUAL_KG)
    if (commodities["commodity"] == "").any():
        keys["columns"].pop("commodity", None)
        weight_kg = commodities["weight_kg"].iloc[0] if math.isnan(mean_kg) else mean_kg
        commodities = pd.DataFrame({"commodity": ["parcel"], "weight_kg": [weight_kg], "share": [1.0]})
    commodities["weight_kg"] = [float(f"{kg:.3g}") for kg in commodities["weight_kg"]]
    return commodities[["commodity", "weight_kg", "share"]].round({"share": 4})


def _within_km(places: pd.DataFrame, nodes: pd.DataFrame) -> int:
    """Return a round distance within which nearly all parcels have a node."""
    _, km = nearest_of(nodes[["lat", "lon"]], places[["lat", "lon"]])
    reach = np.quantile(km, _COVERED_SHARE, weights=places["parcels"], method="inverted_cdf")
    return max(_LEAST_WITHIN_KM, 50 * math.ceil(reach / 50))


def _as_seen_from(folder: Path, written: str) -> str:
    """Return a path as the study must give it: relative if the file lies beside the study's folder, else absolute."""
    if is_url(written) or VARIABLE.search(written):
        return written
    path = Path(written).expanduser().resolve()
    if folder.resolve().parent in path.parents:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    return path.as_posix()


def _in_terms_of_flags(error: InputError) -> InputError:
    """Rewrite errors that speak of study.yaml, since the user has none yet."""
    flag_of_key = {"tables.demand.file": "--log", "tables.demand": "--log", "places.postcodes": "--postcodes"}
    findings = []
    for finding in error.findings:
        place = finding.place
        if place.file == "study.yaml":
            place = Place(flag_of_key.get(place.column, f"--key {place.column.removeprefix('tables.demand.')}"))
        remedy = finding.remedy.replace(" Paths start at the study's folder.", "")
        if "under `tables:" in remedy:
            remedy = _SETTING.sub(_as_flag, re.sub(r" under `tables:( demand:)?`", " as a flag", remedy))
            remedy = remedy.replace(" as a flag", "" if "--key" in remedy else " with --key")
        findings.append(replace(finding, place=place, remedy=remedy))
    return InputError(findings)


def _as_flag(setting: re.Match[str]) -> str:
    return f"--key {for_the_shell(f'{setting[1]}={setting[2]}')}"

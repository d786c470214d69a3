"""Fetching a study's remote tables into local files, which are then read like any others.

This module is imported on every run, so the libraries for URLs and databases are imported only when they are needed.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from transforms.common import sizes
from transforms.common.findings import Finding, Findings, InputError, Place, refusal
from transforms.common.names import fold_header
from transforms.common.schema import TABLES
from transforms.common.secrets import expand, scrub, shown
from transforms.common.urls import is_url
from transforms.sources.attempts import PAUSES, Failure, Terms, unforeseen
from transforms.sources.downloads import Downloads
from transforms.sources.local import ROUTED_TABLES, WORKBOOK, local_paths, may_be_table
from transforms.sources.quiet import libraries_silenced
from transforms.study.keys import Source
from transforms.study.study import Study

_LONGEST_DETAIL = 300  # characters of a library's message
_POSTCODES = "postcodes"  # which is fetched as if it were a table


class Fetched:
    """What was downloaded for each table, and the errors that were met. It holds no secret.

    It is not a dataclass, so that Prefect does not take it apart when it is passed from task to task.
    """

    def __init__(self) -> None:
        # By table, and by position in its `file` list: each local copy with its name. A query's rows have position 0.
        self.files: dict[str, dict[int, dict[Path, str]]] = {}
        self.errors: list[Finding] = []


def fetch_sources(study: Study, downloads: Path, pauses: tuple[float, ...] = PAUSES) -> Fetched:
    """Download every URL and run every query of a study, into an empty folder that the caller removes.

    The files are needed until the study is validated. A source that fails raises nothing: `ingest` reports it together
    with the other tables' errors. `pauses` are the seconds before each further attempt after a transient failure.
    """
    fetched = Fetched()
    files = Downloads(downloads, study.folder)
    for table, source in study.sources.items():
        if Findings(list(study.findings)).has_errors(table):
            continue
        with Findings(fetched.errors, table).collecting():
            place = study.document.place("tables", table, "database" if source.database else "file")
            terms = Terms(place, source.combine is not None, source.timeout, pauses)
            fetched.files[table] = _fetch_table(study, table, source, files, terms)
    if postcodes := _postcodes_source(study):
        with Findings(fetched.errors, "nodes").collecting():
            terms = Terms(study.document.place("places", "postcodes"), False, None, pauses)
            fetched.files[_POSTCODES] = _fetch_table(study, _POSTCODES, postcodes, files, terms)
    return fetched


def paths_of(study: Study, table: str, source: Source, fetched: Fetched) -> dict[Path, str]:
    """Return each local or downloaded file of a table, in the order given, with the name to report it under."""
    setting = study.document.place("places" if table == _POSTCODES else "tables", table)
    downloaded = fetched.files.get(table, {})
    paths: dict[Path, str] = {}
    for position, written in enumerate(source.locations):
        if position in downloaded:
            paths |= downloaded[position]
        elif source.database or is_url(expand(written, setting)):
            raise refusal(setting, f"{shown(written)} has not been fetched.", "Call `fetch_sources` before `ingest`.")
        else:
            paths |= local_paths(study.folder, written, setting)
    sizes.MEMBERS.check(len(paths), setting)
    return paths


def postcodes_path(study: Study, fetched: Fetched) -> tuple[Path, str] | None:
    """Return the local or downloaded postal code file, with the name to report it under. None if there is none."""
    source = _postcodes_source(study)
    if source is None:
        return None
    paths = paths_of(study, _POSTCODES, source, fetched)
    if len(paths) > 1:
        setting = study.document.place("places", "postcodes")
        raise refusal(setting, f"This names {len(paths):,} files.", "Name one, which may hold several countries.")
    return next(iter(paths.items()))


def _postcodes_source(study: Study) -> Source | None:
    if study.places is None or not study.places.postcodes:
        return None
    return Source(file=(study.places.postcodes,))


def local_files(study: Study) -> list[Path] | None:
    """List every file that reading the study would open, but for study.yaml, as sorted absolute paths.

    Returns None if a source is remote or cannot be resolved, since local files then cannot show that nothing changed.
    """
    if Findings(list(study.findings)).has_errors():
        return None
    try:
        paths = _found_in_folder(study)
        for table, source in study.sources.items():
            paths += paths_of(study, table, source, Fetched())
        if postcodes := postcodes_path(study, Fetched()):
            paths.append(postcodes[0])
        areas = {scenario.parameters.no_build for scenario in (study.base, *study.scenarios)}
        paths += [study.folder / name for name in areas if name]
        if not all(path.is_file() for path in paths):
            return None
    except (InputError, OSError):
        return None
    return sorted({path.resolve() for path in paths})


@contextmanager
def secrets_kept_out(findings: Findings, source: Source, fetched: Fetched) -> Iterator[None]:
    """Remove a source's secrets from the errors of a block that reads its downloads.

    A server may answer with a text that repeats a token, and the reader's errors quote what they have found.
    """
    if not fetched.files.get(findings.table) or source.database:
        yield
        return

    def scrubbed(finding: Finding) -> Finding:
        if finding.severity != "error":
            return finding
        return replace(finding, message=scrub(finding.message, source.file), remedy=scrub(finding.remedy, source.file))

    start = len(findings.items)
    try:
        yield
    except InputError as error:
        raise InputError(map(scrubbed, error.findings)) from None
    finally:
        findings.items[start:] = map(scrubbed, findings.items[start:])


def _found_in_folder(study: Study) -> list[Path]:
    """List the study's workbook, and the files that are named after a table which `tables:` gives no location."""
    unlocated = [table for table in TABLES if not study.sources.get(table, Source()).locations]
    titles = {fold_header(table) for table in unlocated}
    paths = [
        path
        for path in study.folder.iterdir()
        if path.name.lower() == WORKBOOK or (may_be_table(path.name) and fold_header(path.stem) in titles)
    ]
    answers = [study.folder / f"{table}.json" for table in ROUTED_TABLES if table in unlocated]
    return paths + [path for path in answers if path.exists()]


def _fetch_table(
    study: Study, table: str, source: Source, files: Downloads, terms: Terms
) -> dict[int, dict[Path, str]]:
    copies = {}
    for position, written in enumerate(source.locations):
        address = expand(written, terms.place)
        if source.database:
            fetch = partial(_query, study, table, address, files.new_path(), terms)
        elif is_url(address):
            is_extract = table in ROUTED_TABLES and ".pbf" in address.lower()
            fetch = partial(files.fetch, address, written, replace(terms, is_extract=is_extract))
        else:
            continue
        copies[position] = _guarded(fetch, written, study, terms.place)
    return copies


def _query(study: Study, table: str, address: str, target: Path, terms: Terms) -> dict[Path, str]:
    from transforms.sources.databases import run_query  # SQLAlchemy and Arrow are slow to import

    source = study.sources[table]
    run_query(address, source.query or "", study.folder, target, terms)
    return {target: f"{shown(source.database or '')} (query for {table})"}


def _guarded(fetch: Callable[[], dict[Path, str]], written: str, study: Study, place: Place) -> dict[Path, str]:
    """Fetch with the libraries' logs off, and turn whatever goes wrong into an InputError that holds no secret."""
    try:
        with libraries_silenced():
            return fetch()
    except InputError:
        raise
    except Failure as error:
        failure = error
    except Exception as error:  # drivers and back ends raise anything, and their tracebacks would show the URL
        failure = unforeseen(error)
    # Another table may have met this failure first, with the same URL written in another way.
    everything_written = [text for source in study.sources.values() for text in source.locations]
    everything_written.append(written)
    detail = scrub(failure.detail, everything_written).strip().partition("\n")[0]
    detail = " ".join(detail.split())[:_LONGEST_DETAIL].rstrip(".")
    reason = f" ({detail})" if detail else ""
    # Raised outside the `except` blocks, so that the library's error is not chained to it.
    raise refusal(place, f"{shown(written)} {failure.problem}{reason}.", failure.remedy)

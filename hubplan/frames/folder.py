"""The temporary folder that holds a study of DataFrames."""

import hashlib
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
import yaml

from hubplan.frames.cells import as_arrow, is_frame
from hubplan.frames.keys import as_plain
from transforms.common.findings import Findings, Place, refusal
from transforms.common.schema import TABLES
from transforms.study.folders import FRAMES_MARK

DEFAULT_NAME = "notebook"


class FramesFolder:
    """A temporary folder, which is removed when nothing refers to this object any more, or when Python ends."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="hubplan-frames-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        (self.path / FRAMES_MARK).touch()


_folder_by_content: weakref.WeakValueDictionary[str, FramesFolder] = weakref.WeakValueDictionary()


def write_study(tables: Mapping[str, Any] | None, keys: Mapping[str, Any]) -> FramesFolder:
    """Write the tables and the keys of `from_tables` as a study. Raises InputError.

    Where a folder with the same content is still in use, that one is returned. When a notebook's cell is run again,
    the guard can then tell that there is nothing to do, without starting Prefect.
    """
    folder = FramesFolder()
    findings = Findings()
    entries = _entries(tables, keys.get("tables"))
    for table, entry in entries.items():
        with findings.about(table).collecting():
            entries[table] = _with_frames_written(table, entry, folder.path)
    content = {}
    for key, value in keys.items():
        if key != "tables":
            with findings.about("study").collecting():
                content[key] = as_plain(value, key)
    findings.stop_on_errors()
    content |= {"name": content.get("name") or DEFAULT_NAME, "tables": entries}
    (folder.path / "study.yaml").write_text(yaml.safe_dump(content, sort_keys=False), "utf-8")
    return _folder_by_content.setdefault(_hash_of_files(folder.path), folder)


def _entries(*blocks: Any) -> dict[str, dict[str, Any]]:
    """Join the first argument and the key `tables` into one dict of keys for each table."""
    entries: dict[str, dict[str, Any]] = {}
    for block in blocks:
        if block is None:
            continue
        if not isinstance(block, Mapping):
            remedy = "Give a dict, as in `from_tables({'nodes': nodes, 'hubs': hubs, 'demand': demand})`."
            raise refusal(Place(), f"The tables are given as a {type(block).__name__}.", remedy)
        for table, given in block.items():
            if given is None:
                continue
            added = dict(given) if isinstance(given, Mapping) else {"file": given}
            entry = entries.setdefault(str(table), {})
            for key in added.keys() & entry.keys():
                raise refusal(Place(str(table)), f"Its `{key}` is given twice.", "Keep one.")
            entry |= added
    return entries


def _with_frames_written(table: str, entry: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Write a table's frames into the folder, and return its keys as study.yaml is to have them.

    Messages name a file, so each is called after its table, with no suffix: `hubs`, or `demand[1]` for one of several.
    """
    if table not in TABLES:
        return {}  # loading the study refuses the name
    keys: dict[str, Any] = as_plain({key: value for key, value in entry.items() if key != "file"}, "tables", table)
    if "file" not in entry:
        return keys
    is_list = isinstance(entry["file"], list | tuple)
    files = []
    for position, given in enumerate(entry["file"] if is_list else [entry["file"]]):
        name = f"{table}[{position}]" if is_list else table
        if is_frame(given):
            pq.write_table(as_arrow(given, TABLES[table], Place(name), "origins" in keys), folder / name)
            files.append(name)
        elif isinstance(given, str | Path):
            files.append(as_plain(given, "tables", table, "file"))
        else:
            message = f"A table cannot be read from a value of the type {type(given).__name__}."
            raise refusal(Place(name), message, "Give a DataFrame, or the path of a file.")
    return {"file": files} | keys


def _hash_of_files(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.iterdir()):
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()

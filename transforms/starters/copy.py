"""A new study as a copy of another."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from transforms.common.findings import Findings, Place, refusal
from transforms.common.opening import decode
from transforms.sources.naming import is_litter
from transforms.study.loading import load_study
from transforms.study.study import Study

# YAML that is one mapping in braces, after any comments, has no lines that could be replaced one by one.
_IN_BRACES = re.compile(r"(\s*+(#.*|---)\n)*+\s*+\{")


def refuse_if_taken(folder: Path) -> None:
    """Refuse a path that is a file, or a folder that holds anything."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise refusal(Place(str(folder)), "This exists and is not an empty folder.", "Choose another name.")


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """Make a folder for the block to fill. Refuse one that holds anything, and leave nothing behind on a failure."""
    existed = folder.exists()
    refuse_if_taken(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for entry in folder.iterdir():
            if entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink()
        if not existed:
            folder.rmdir()
        raise


def own_settings(study: Study, folder: Path, **blocks: Any) -> str:
    """Return the study's YAML with its comments, named after the new folder so that the two keep their results apart.

    `blocks` replace top-level keys; an empty one is left out.
    """
    text = decode(study.file.read_bytes(), None, Place(), Findings())
    name = folder.resolve().name
    blocks = {"name": f"{name}-copy" if name == study.name else name} | blocks
    if _IN_BRACES.match(text):
        content = {key: value for key, value in (study.document.content | blocks).items() if value or key not in blocks}
        return json.dumps(content, ensure_ascii=False, indent=2)
    for key, value in blocks.items():
        text = _with_block(text, key, value)
    return text


def _with_block(text: str, key: str, value: Any) -> str:
    """Replace a top-level key and its block in YAML text, or add it at the end. An empty value removes the key."""
    line = f"{key}: {json.dumps(value, ensure_ascii=False)}\n" if value else ""
    key_line = rf"""(?m)^["']?{key}["']?\s*:.*\n"""
    blank_lines_or_comments = r"([ \t]*+(#.*)?\r?\n)*+"
    indented_line = r"[ \t}].*\n"
    block = f"{key_line}({blank_lines_or_comments}{indented_line})*"
    text, replaced = re.subn(block, lambda match: line, f"{text.rstrip()}\n", count=1)
    return text if replaced else text + line


def _with_path(text: str, written: str, absolute: str) -> str:
    """Replace a path in YAML text, with or without its quotes, wherever it is not the end of a longer one."""
    pattern = rf"""(["']?)(?<![\w/.]){re.escape(written)}\1"""
    return re.sub(pattern, lambda match: json.dumps(absolute), text)


def _is_worth_copying(path: Path, study: Study) -> bool:
    """Return whether a path in the study's folder is a file that is neither litter nor part of a warehouse."""
    if not path.is_file() or any(is_litter(part) for part in path.relative_to(study.folder).parts):
        return False
    subfolders = [parent for parent in path.parents if study.folder in parent.parents]
    return not any((subfolder / "warehouse.json").exists() for subfolder in subfolders)


def _outside_locations(study: Study) -> dict[str, str]:
    """Map each relative path that leaves the study's folder, an SQLite file's too, to its absolute form."""
    named = {location for table in study.sources.values() for location in table.locations}
    named |= {scenario.parameters.no_build or "" for scenario in (study.base, *study.scenarios)}
    absolute = {}
    for written in named:
        outside = re.fullmatch(r"(?P<scheme>sqlite[\w+]*:///)?(?P<path>\.\..*)", written)
        if outside:
            absolute[written] = (outside["scheme"] or "") + (study.folder / outside["path"]).resolve().as_posix()
    return absolute


def copy_study(source: str, folder: Path) -> None:
    """Copy a study's folder. URLs, queries and variables stay as they are written, and nothing is fetched."""
    study = load_study(source)
    files = [path for path in study.folder.rglob("*") if _is_worth_copying(path, study)]
    settings = own_settings(study, folder)
    for written, absolute in _outside_locations(study).items():
        settings = _with_path(settings, written, absolute)
    with new_folder(folder):
        for path in files:
            target = folder / path.relative_to(study.folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)  # the content alone: a read-only original must give a copy to edit
        (folder / study.document.file).write_text(settings, "utf-8")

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


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """Refuses to touch what exists, and leaves nothing behind if the block fails."""
    existed = folder.exists()
    if existed and (not folder.is_dir() or any(folder.iterdir())):
        raise refusal(Place(str(folder)), "This exists and is not an empty folder.", "Choose another name.")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for entry in folder.iterdir():
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        if not existed:
            folder.rmdir()
        raise


def own_settings(study: Study, folder: Path, **blocks: Any) -> str:
    """The study's YAML with its comments, named after the new folder so that the two keep their results apart.

    `blocks` replace top-level keys; an empty one is left out.
    """
    text = decode((study.folder / study.document.file).read_bytes(), None, Place(), Findings())
    name = folder.resolve().name
    blocks = {"name": f"{name}-copy" if name == study.name else name} | blocks
    if re.match(r"(\s*+(#.*|---)\n)*+\s*+\{", text):
        content = {key: value for key, value in (study.document.content | blocks).items() if value or key not in blocks}
        return json.dumps(content, ensure_ascii=False, indent=2)
    for key, value in blocks.items():
        line = f"{key}: {json.dumps(value, ensure_ascii=False)}\n" if value else ""
        block = rf"""(?m)^["']?{key}["']?\s*:.*\n(([ \t]*+(#.*)?\r?\n)*+[ \t}}].*\n)*"""
        text, found = re.subn(block, line.replace("\\", "\\\\"), f"{text.rstrip()}\n", count=1)
        text += "" if found else line
    return text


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
    files = [
        path
        for path in study.folder.rglob("*")
        if path.is_file()
        and not any(map(is_litter, path.relative_to(study.folder).parts))
        and not any((parent / "warehouse.json").exists() for parent in path.parents if study.folder in parent.parents)
    ]
    settings = own_settings(study, folder)
    for pattern, outside in _outside_locations(study).items():
        literal = json.dumps(outside).replace("\\", "\\\\")
        settings = re.sub(rf"""(["']?)(?<![\w/.]){re.escape(pattern)}\1""", literal, settings)
    with new_folder(folder):
        for path in files:
            target = folder / path.relative_to(study.folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)  # the content alone: a read-only original must give a copy to edit
        (folder / study.document.file).write_text(settings, "utf-8")

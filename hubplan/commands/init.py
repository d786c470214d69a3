"""hubplan init"""

import shlex
from pathlib import Path

from hubplan.terminal import answer
from transforms.starters.copy import copy_study


def init_command(folder: Path, source: str) -> None:
    copy_study(source, folder)
    path = shlex.quote(str(folder))
    answer(f"Made {folder}: {', '.join(sorted(entry.name for entry in folder.iterdir()))}")
    answer(f"Edit them, then run `hubplan check {path}` and `hubplan run {path}`.")

"""The names under which files are reported and stored, which hold no secrets."""

import os
import re
from pathlib import PurePosixPath

from transforms.common.secrets import scrub, shown
from transforms.common.urls import VARIABLE

# A hidden password, an IPv6 address and the start of a query string only look like wildcards.
WILDCARD = re.compile(r"\*(?!\**:?@)|\[(?![\da-fA-F]*:)|\?(?![^=/]*=)")


def is_litter(name: str) -> bool:
    """Recognise what editors and archivers leave beside real files."""
    return PurePosixPath(name).name.startswith((".", "~$")) or "__MACOSX" in name


def matched_part(pattern: str, match: str) -> str:
    """Return the end of a path that fits a pattern, from the level of the pattern's first wildcard on."""
    fixed = _before_wildcard(pattern.replace(os.sep, "/"))
    depth = len(PurePosixPath(fixed.lstrip("/")).parts)
    return "/".join(PurePosixPath(match.replace(os.sep, "/").lstrip("/")).parts[depth:])


def name_of_match(written: str, matched: str, number: int) -> str:
    """Name one of a pattern's files by the pattern's folder as written and by its `matched_part`.

    Where that part could give away a piece of a variable's value, the file goes by its number.
    """
    pattern = shown(written)
    folder = _before_wildcard(pattern)
    wildcard_in_value = any(WILDCARD.search(value) for value in _values_in(pattern))
    folder_in_last_levels = any("/" in value or os.sep in value for value in _values_in(pattern[len(folder) :]))
    if wildcard_in_value or folder_in_last_levels:
        return f"{pattern} (file {number})"
    return folder + scrub(matched, [written])


def _values_in(text: str) -> list[str]:
    return [os.environ.get(name, "") for name in VARIABLE.findall(text)]


def _before_wildcard(pattern: str) -> str:
    """Return the folders of a pattern that have no wildcard, with their final slash."""
    wildcard = WILDCARD.search(pattern)
    fixed = pattern[: wildcard.start()] if wildcard else pattern
    return fixed[: fixed.rfind("/") + 1]

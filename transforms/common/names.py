"""Matching names that differ only in how they were typed."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from transforms.common.findings import quoted, some

# Persian, Arabic and full-width digits, to ASCII.
DIGITS = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩０１２３４５６７８９", "0123456789" * 3)

# Unicode's own normal forms keep all of these apart. Latin accents stay: Munster is not Münster.
_LETTERS = str.maketrans("ıيىئېےكأإآٱؤۀةەھ’‘‐‑–—", "iیییییکااااوهههه''----")
# Spaces, the marks of Arabic script that writers often leave out, and characters that cannot be seen.
_SILENT = re.compile("[\\s\u0621\u0640\u064b-\u065f\u0670\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")


def fold(name: str) -> str:
    """Return the form in which two spellings of one name are equal."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("i\u0307", "i")
    return _SILENT.sub("", name.translate(_LETTERS).translate(DIGITS))


def fold_header(header: str) -> str:
    """Fold a header and drop its punctuation, so that 'Fixed cost', 'fixed_cost' and 'FixedCost' are equal."""
    return re.sub(r"[\W_]", "", fold(header))


def fold_code(code: str) -> str:
    """Fold a code and, if it is a number, drop the zeros that it starts with, as spreadsheets do."""
    code = fold(code)
    if code.isascii() and code.isdigit():
        return code.lstrip("0") or "0"
    return code


def _unaccented(name: str) -> str:
    decomposed = unicodedata.normalize("NFKD", fold(name))
    return "".join(character for character in decomposed if not unicodedata.combining(character))


def _is_longer_or_shorter_form(first: str, second: str) -> bool:
    return min(len(first), len(second)) >= 3 and (first.startswith(second) or second.startswith(first))


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the known name that was most likely meant, if there is one.

    A slip of the finger comes first, then a longer or shorter form, and then any name whose similarity, by difflib's
    ratio from 0 to 1, is at least `likeness`.
    """
    known_by_spelling = {_unaccented(candidate): candidate for candidate in known}
    spellings = list(known_by_spelling)
    typed = _unaccented(name)
    other_forms = [spelling for spelling in spellings if _is_longer_or_shorter_form(spelling, typed)]
    for candidates, cutoff in ((spellings, 0.8), (other_forms, 0.0), (spellings, likeness)):
        if matches := difflib.get_close_matches(typed, candidates, n=1, cutoff=cutoff):
            return known_by_spelling[matches[0]]
    return None


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a remedy for an unknown name, which offers the nearest match or else lists the choices."""
    choices = list(known)
    if match := nearest(name, choices):
        return f"Did you mean {quoted(match)}?"
    return f"Use one of: {some(choices, 12)}." if choices else ""


class Names:
    """Finds the proper name for a name, an alias or a code, in that order."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.spellings: list[str] = []
        self._by_name: dict[str, str] = {}
        self._by_code: dict[str, str] = {}
        self._by_number: dict[str, str | None] = {}
        for name in names:
            self.add(name, name)

    def add(self, spelling: str, name: str) -> str:
        """Add a spelling of a name. Return the name that it stands for, which is another if it was taken already."""
        self.spellings.append(spelling)
        return self._by_name.setdefault(fold(spelling), name)

    def add_code(self, code: str, name: str) -> str:
        """Add a code for a name. Return the name that it stands for, which is another if it was taken already."""
        number = fold_code(code)
        # With both 01 and 001 among the codes, a plain 1 stands for neither.
        self._by_number[number] = None if number in self._by_number else name
        return self._by_code.setdefault(fold(code), name)

    def by_name(self, text: str) -> str | None:
        """Look the text up among the names and aliases."""
        return self._by_name.get(fold(text))

    def by_code(self, text: str) -> str | None:
        """Look the text up among the codes: as it is written, and then without leading zeros."""
        return self._by_code.get(fold(text)) or self._by_number.get(fold_code(text))

    def find(self, text: str) -> str | None:
        """Look the text up among the names and aliases, and then among the codes."""
        return self.by_name(text) or self.by_code(text)

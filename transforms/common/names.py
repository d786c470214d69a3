"""Matching names that differ only in how they were typed."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from transforms.common.findings import quoted, some

DIGITS = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩０１２３４５６７８９", "0123456789" * 3)

# Unicode's own normal forms keep all of these apart. Latin accents stay: Munster is not Münster.
_LETTERS = str.maketrans("ıيىئېےكأإآٱؤۀةەھ’‘‐‑–—", "iیییییکااااوهههه''----")
_SILENT = re.compile("[\\s\u0621\u0640\u064b-\u065f\u0670\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")


def fold(name: str) -> str:
    """The form in which two spellings of one name are equal."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("i\u0307", "i")
    return _SILENT.sub("", name.translate(_LETTERS).translate(DIGITS))


def fold_header(header: str) -> str:
    """As `fold`, and without punctuation: 'Fixed cost', 'fixed_cost' and 'FixedCost' are one header."""
    return re.sub(r"[\W_]", "", fold(header))


def fold_code(code: str) -> str:
    """Spreadsheets drop the zeros that a code starts with."""
    code = fold(code)
    return (code.lstrip("0") or "0") if code.isascii() and code.isdigit() else code


def _unaccented(name: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", fold(name)) if not unicodedata.combining(c))


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """A slip of the finger, else a longer or shorter form, else anything that is alike enough."""
    spellings = {_unaccented(candidate): candidate for candidate in known}
    typed = _unaccented(name)
    stems = [s for s in spellings if min(len(s), len(typed)) >= 3 and (s.startswith(typed) or typed.startswith(s))]
    for among, cutoff in ((list(spellings), 0.8), (stems, 0.0), (list(spellings), likeness)):
        if close := difflib.get_close_matches(typed, among, n=1, cutoff=cutoff):
            return spellings[close[0]]
    return None


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy: the nearest match, or else the choices."""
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
        """Returns the name that the spelling stands for, which is another if it was taken already."""
        self.spellings.append(spelling)
        return self._by_name.setdefault(fold(spelling), name)

    def add_code(self, code: str, name: str) -> str:
        number = fold_code(code)
        self._by_number[number] = None if number in self._by_number else name  # 01 and 001 settle nothing
        return self._by_code.setdefault(fold(code), name)

    def by_name(self, text: str) -> str | None:
        return self._by_name.get(fold(text))

    def by_code(self, text: str) -> str | None:
        return self._by_code.get(fold(text)) or self._by_number.get(fold_code(text))

    def find(self, text: str) -> str | None:
        return self.by_name(text) or self.by_code(text)

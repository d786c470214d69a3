"""Numbers as they are written around the world."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from model.problem.arrays import Flags, Floats
from transforms.common.names import DIGITS

CURRENCY_SIGNS = "$€£₺﷼"
DASHES = ("-", "–", "—", "−", "--")
NO_FIGURE = (
    *DASHES,
    ".",
    "..",
    "...",
    "…",
    ":",
    "/",
    "x",
    "X",
    "NA",
    "N/A",
    "n/a",
    "n.a.",
    "NaN",
    "nan",
    "NULL",
    "null",
)

_SIGNS = str.maketrans("−．，\u00a0\u2009\u202f'’٬", "-.,      ", "\u200e\u200f\u061c")
_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?:,[0-9]{2})+,[0-9]{3}|(?: [0-9]{3})+)(?:\.[0-9]*)?"
_PART = r"(\d{1,3}(?:\.\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW])? ?([+-])?{_PART}(?:(?: ?[°º˚] ?| )"
    rf"(?:{_PART}(?:(?: ?['′’] ?| )(?:{_PART} ?(?:[\"″”]|''|′′)?)?)?)?)? ?([NSEW])?"
)
_LOOSE = re.compile(rf"[{CURRENCY_SIGNS}]? ?[+\-−]?[.,]?\d[\d.,٫٬'’\s]*(?:[eE][+-]?\d+)? ?[%٪{CURRENCY_SIGNS}]?")


def without_flags(texts: pd.Series) -> pd.Series:
    """As offices mark a figure that is provisional or estimated: 12000 p, 12000 (e), 12000*, or `: c` for none.

    k, m and bn are units, and no flags.
    """
    return texts.str.replace(
        r"^([\d.,' ]*\d|:)(?: (?:[cdefprsuz][bcdefprsuz]{0,2}|b[cdefprsuz]{0,2})| ?\([pre]\)| ?[*†]+)$",
        r"\1",
        regex=True,
    )


def from_degrees(text: str, hemispheres: str) -> float:
    """From 8.5°W or 51°30'00"N; NaN if it is no such thing. `hemispheres` is NS or EW."""
    if not (found := _DEGREES.fullmatch(text.translate(DIGITS).replace(",", ".").replace("−", "-").upper())):
        return np.nan
    before, sign, *parts, after = found.groups()
    side, numbers = (before or "") + (after or ""), [float(part or 0) for part in parts]
    fractions = [part for part in parts if part][:-1]
    if (
        len(side) > 1
        or side not in hemispheres
        or (side and sign == "-")
        or max(numbers[1:]) >= 60
        or "." in "".join(fractions)
    ):
        return np.nan
    return (numbers[0] + numbers[1] / 60 + numbers[2] / 3600) * (-1 if sign == "-" or side == hemispheres[1] else 1)


def looks_numeric(text: str) -> bool:
    return _LOOSE.fullmatch(text) is not None


@dataclass(frozen=True, eq=False)
class Readings:
    """Each cell as read with a decimal point and with a decimal comma; NaN where it cannot be."""

    point: Floats
    comma: Floats

    def evidence(self, among: Flags) -> tuple[int, int]:
        """How many cells make sense only with a point, and how many only with a comma."""
        point, comma = ~np.isnan(self.point[among]), ~np.isnan(self.comma[among])
        return int((point & ~comma).sum()), int((comma & ~point).sum())

    @property
    def ambiguous(self) -> Flags:
        return np.asarray((self.point != self.comma) & ~np.isnan(self.point) & ~np.isnan(self.comma))

    def under(self, decimal: str) -> Floats:
        return self.point if decimal == "." else self.comma


def _with_point(texts: pd.Series) -> Floats:
    values = np.full(len(texts), np.nan)
    valid = texts.str.fullmatch(f"{_PLAIN}|{_GROUPED}").to_numpy(bool)
    digits = pa.array(texts[valid].str.replace(",", "", regex=False).str.replace(" ", "", regex=False))
    values[valid] = pc.cast(pc.utf8_ltrim(digits, "+"), pa.float64()).to_numpy(zero_copy_only=False)
    return values


def read_numbers(texts: pd.Series, typed: Flags | None = None) -> Readings:
    typed = np.zeros(len(texts), dtype=bool) if typed is None else typed
    texts, unit = texts.reset_index(drop=True), np.ones(len(texts))
    unusual = texts.str.contains(r"[^0-9.,eE+ -]").to_numpy(bool)
    if unusual.any():
        odd = texts[unusual].str.translate(DIGITS).str.translate(_SIGNS).str.strip(f"{CURRENCY_SIGNS} ")
        unit[unusual] = np.where(odd.str.endswith(("%", "٪")), 100, 1)
        typed = typed.copy()
        typed[unusual] |= odd.str.contains("٫", regex=False).to_numpy(bool)  # the Arabic mark is always decimal
        texts[unusual] = odd.str.replace(r" ?[%٪]$", "", regex=True).str.replace("٫", ".", regex=False)
    point = _with_point(texts) / unit
    comma = point.copy()
    marked = texts.str.contains("[.,]").to_numpy(bool) & ~typed
    swapped = texts[marked].str.replace(".", "\0", regex=False).str.replace(",", ".", regex=False)
    comma[marked] = _with_point(swapped.str.replace("\0", ",", regex=False)) / unit[marked]
    return Readings(point, comma)

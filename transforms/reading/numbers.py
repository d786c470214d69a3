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
PERCENT_SIGNS = ("%", "٪")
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

# Other forms of minus, point and comma become ours, other marks for thousands a space, and marks of direction go.
_SIGNS = str.maketrans("−．，\u00a0\u2009\u202f'’٬", "-.,      ", "\u200e\u200f\u061c")
_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# Thousands are set apart by commas, in the Western or the Indian way, or by spaces.
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?:,[0-9]{2})+,[0-9]{3}|(?: [0-9]{3})+)(?:\.[0-9]*)?"
_PART = r"(\d{1,3}(?:\.\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW])? ?([+-])?{_PART}(?:(?: ?[°º˚] ?| )"
    rf"(?:{_PART}(?:(?: ?['′’] ?| )(?:{_PART} ?(?:[\"″”]|''|′′)?)?)?)?)? ?([NSEW])?"
)
_LOOSE = re.compile(rf"[{CURRENCY_SIGNS}]? ?[+\-−]?[.,]?\d[\d.,٫٬'’\s]*(?:[eE][+-]?\d+)? ?[%٪{CURRENCY_SIGNS}]?")
_FLAG = " (?:[cdefprsuz][bcdefprsuz]{0,2}|b[cdefprsuz]{0,2})"
_MARK = r"(?:\d{1,2}|[a-jlnp-s]|\*+)"  # k, m and t may be units
_FOOTNOTE = rf" ?\({_MARK}\)| ?\[{_MARK}\]| {_MARK}\)| ?[*†‡]+| ?⁽?[⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+[⁾)]?"
_FLAGGED = f"^([0-9.,'’ \u00a0\u202f]*[0-9]|:)(?:{_FLAG}|(?:{_FOOTNOTE}){{1,3}})$"


def without_flags(texts: pd.Series) -> pd.Series:
    """Remove the flags by which offices mark a figure as provisional or estimated, and the marks of footnotes.

    Examples are 12000 p, 12000 (e), 12000*, 12000(1), and `: c` for no figure. k, m and bn are units, and no flags.
    """
    return texts.str.replace(_FLAGGED, r"\1", regex=True)


def from_degrees(text: str, hemispheres: str) -> float:
    """Read an angle such as 8.5°W or 51°30'00"N, or return NaN. `hemispheres` is NS or EW."""
    found = _DEGREES.fullmatch(text.translate(DIGITS).replace(",", ".").replace("−", "-").upper())
    if not found:
        return np.nan
    letter_before, sign, *parts, letter_after = found.groups()
    hemisphere = (letter_before or "") + (letter_after or "")
    if len(hemisphere) > 1 or hemisphere not in hemispheres or (hemisphere and sign == "-"):
        return np.nan
    degrees, minutes, seconds = (float(part or 0) for part in parts)
    given = [part for part in parts if part]
    if max(minutes, seconds) >= 60 or any("." in part for part in given[:-1]):
        return np.nan
    angle = degrees + minutes / 60 + seconds / 3600
    return -angle if sign == "-" or hemisphere == hemispheres[1] else angle


def looks_numeric(text: str) -> bool:
    """Tell whether a text is meant as a figure, even if it cannot be read as one."""
    return _LOOSE.fullmatch(text) is not None


@dataclass(frozen=True, eq=False)
class Readings:
    """Each cell as read with a decimal point and with a decimal comma; NaN where it cannot be."""

    point: Floats
    comma: Floats

    def evidence(self, among: Flags) -> tuple[int, int]:
        """Count the flagged cells that make sense only with a point, and those that do only with a comma."""
        fits_point = ~np.isnan(self.point[among])
        fits_comma = ~np.isnan(self.comma[among])
        return int((fits_point & ~fits_comma).sum()), int((fits_comma & ~fits_point).sum())

    @property
    def ambiguous(self) -> Flags:
        """The cells that are two different numbers under the two marks, such as 1,234."""
        return np.asarray((self.point != self.comma) & ~np.isnan(self.point) & ~np.isnan(self.comma))

    def under(self, decimal: str) -> Floats:
        """Return the values under a decimal mark, which is "." or ","."""
        return self.point if decimal == "." else self.comma


def read_numbers(texts: pd.Series, typed: Flags | None = None) -> Readings:
    """Read each text under both decimal marks. `typed` flags the cells that the file marks as numbers.

    Those always have a decimal point. Currency signs are dropped, and a percentage is divided by 100.
    """
    texts = texts.reset_index(drop=True)
    has_known_mark = np.zeros(len(texts), dtype=bool) if typed is None else typed.copy()
    divisor = np.ones(len(texts))
    unusual = texts.str.contains(r"[^0-9.,eE+ -]").to_numpy(bool)
    if unusual.any():
        plain = texts[unusual].str.translate(DIGITS).str.translate(_SIGNS).str.strip(f"{CURRENCY_SIGNS} ")
        divisor[unusual] = np.where(plain.str.endswith(PERCENT_SIGNS), 100, 1)
        # The Arabic mark is always decimal.
        has_known_mark[unusual] |= plain.str.contains("٫", regex=False).to_numpy(bool)
        texts[unusual] = plain.str.replace(r" ?[%٪]$", "", regex=True).str.replace("٫", ".", regex=False)
    point = _with_point(texts) / divisor
    comma = point.copy()
    may_differ = texts.str.contains("[.,]").to_numpy(bool) & ~has_known_mark
    comma[may_differ] = _with_point(_swap_marks(texts[may_differ])) / divisor[may_differ]
    return Readings(point, comma)


def _swap_marks(texts: pd.Series) -> pd.Series:
    without_points = texts.str.replace(".", "\0", regex=False)
    return without_points.str.replace(",", ".", regex=False).str.replace("\0", ",", regex=False)


def _with_point(texts: pd.Series) -> Floats:
    values = np.full(len(texts), np.nan)
    valid = texts.str.fullmatch(f"{_PLAIN}|{_GROUPED}").to_numpy(bool)
    digits = pa.array(texts[valid].str.replace(",", "", regex=False).str.replace(" ", "", regex=False))
    values[valid] = pc.cast(pc.utf8_ltrim(digits, "+"), pa.float64()).to_numpy(zero_copy_only=False)
    return values

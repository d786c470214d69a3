"""The forms in which the names of places and postcodes are compared."""

import re
import unicodedata
from functools import lru_cache

from transforms.common.names import fold

# Unicode does not decompose these letters into a plain one and an accent.
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ə": "a"})
_SPELLED_OUT_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue"})
_SHORT_FORMS = {"saint": "st", "sankt": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_ABBREVIATED = re.compile(rf"\b({'|'.join(_SHORT_FORMS)})\b", re.IGNORECASE)
_FROM_FLOAT = re.compile(r"(\d+)[.,]0+")
_EXTENDED_CODE = re.compile(r"(\d{3,5})-\d{4}")  # such as ZIP+4
_EXTENSION_DIGITS = 4
_MOST_LOST_ZEROS = 2


@lru_cache(maxsize=100_000)
def name_key(name: str) -> str:
    """Return a name without its case, accents, spaces and punctuation, and with Saint and the like shortened."""
    shortened = _ABBREVIATED.sub(lambda word: _SHORT_FORMS.get(word[0].lower(), word[0]), name)
    decomposed = unicodedata.normalize("NFKD", fold(shortened).translate(_PLAIN_LETTERS))
    return "".join(filter(str.isalnum, decomposed))


def name_keys(name: str) -> set[str]:
    """Return the keys under which a place may be asked for. Those who lack an umlaut write ü as u or as ue."""
    return {name_key(name), name_key(name.translate(_SPELLED_OUT_UMLAUTS))} - {""}


def without_decimals(code: str) -> str:
    """Turn a code that was stored as a float, such as 2100.0, back into its digits."""
    whole = _FROM_FLOAT.fullmatch(code)
    return whole[1] if whole else code


def with_leading_zeros(code: str, width: int) -> str:
    """Give a code the zeros that a spreadsheet has dropped, where whole codes have `width` digits.

    A code of five digits may have four more, as ZIP+4 has.
    """
    if width == 5 and (extended := _EXTENDED_CODE.fullmatch(code)):
        return code.zfill(len(code) + width - len(extended[1]))
    if not code.isdigit():
        return code
    extended_width = width + _EXTENSION_DIGITS
    if width == 5 and extended_width - _MOST_LOST_ZEROS <= len(code) < extended_width:
        return code.zfill(extended_width)
    return code.zfill(width)


def postcode_key(code: str) -> str:
    """Return a postcode as its letters and digits alone."""
    return "".join(filter(str.isalnum, without_decimals(fold(code))))

"""Telling which code page a text that is not UTF-8 is in.

Statistical detectors need prose, and guess wildly on a table with three accented names. So a page is taken only if
every word has a shape that its languages allow, and only among those that cannot be confused with each other.
"""

import io
import itertools
import re

_WORD = re.compile(rb"[A-Za-z\x80-\xff]++")
_TURKISH = re.compile("(?![Ğğ])[A-Za-zÇĞİÖŞÜÂÎÛçğıöşüâîû]+")
_PUNCTUATION = re.compile("[\xa0’‘“”„–—…«»°²·•€©®§±×µ´½¼]|(?<=m)³|(?<![^Nn])[ºª]$|^[£¥¹³]$|^£(?=[kmM]$)|¹$")
_WESTERN = re.compile("[A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœ]*")
# How the letters of Central Europe come out in windows-1252: ń as ñ, ř as ø, č as è, ć as æ, ě as ì, ą as ¹, and so on.
_CENTRAL = re.compile(
    "ñ(?![aeiouyáéíóú])|ø[aeiuáéíì]|[aeoáí]è|è[aeiouáí]|^è[^z]|iæ|ì.|ù.|eò|ã[^oes]|[zi]ê|ê[bdgk]|yõ|õ$|œ(?![ui])|[ðþý]|"
    "[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$"
)
_ARABIC_ONLY = re.compile(
    rb"[\x81\x8d\x8e\x90\x98\xe1\xe3-\xe6\xec\xed]"
)  # two in five letters; no capitals of Cyrillic
_CYRILLIC_VOWEL = re.compile(rb"[\xc0\xc5\xc8\xce\xd3\xdb\xdd-\xdf]")
_OTHERS = (
    "windows-1250",
    "windows-1251",
    "gb18030",
    "cp932",
    "big5",
    "cp949",
    "windows-1252",
    "windows-1254",
    "windows-1256",
    "windows-1253",
)


def foreign_words(data: bytes) -> list[bytes]:
    lines = b"".join(itertools.islice((line for line in io.BytesIO(data) if not line.isascii()), 5000))
    return list(dict.fromkeys(word for word in _WORD.findall(lines) if not word.isascii()))


def _is_arabic(words: list[bytes]) -> bool:
    long = [word for word in words if len(word) > 1]
    arabic = [word for word in long if re.fullmatch("[\u0600-\u06ff\u200c-\u200f\xa0«»]+", word.decode("cp1256"))]
    if not long or len(arabic) < 0.9 * len(long):
        return False
    letters = b"".join(arabic)
    is_chinese = all(len(word) % 2 == 0 for word in long) and re.search(rb"[\xa1\xba\xbf\xf0-\xfa]", letters)
    is_capitals = all(map(_CYRILLIC_VOWEL.search, arabic)) and not _ARABIC_ONLY.search(letters)
    return not (is_chinese or is_capitals)


def _pieces(words: list[bytes], page: str) -> list[str]:
    return [piece for word in words for piece in _PUNCTUATION.split(word.decode(page, "replace")) if piece]


def code_page(words: list[bytes]) -> str | None:
    """Persian, Turkish or Western; None for any other text."""
    if 2 * sum(len(word.decode("utf-8", "ignore").encode()) == len(word) for word in words) >= len(words):
        return None  # UTF-8 with stray bytes: any code page would garble the rest
    if _is_arabic(words):
        return "windows-1256"
    western, turkish = _pieces(words, "cp1252"), _pieces(words, "cp1254")
    own = [piece for piece, other in zip(turkish, western, strict=True) if piece != other]
    if (
        own
        and all(map(_TURKISH.fullmatch, own))
        and 4 * sum(not _TURKISH.fullmatch(piece) for piece in turkish) <= len(turkish)
    ):
        return "windows-1254" if all(re.search("[A-Za-z]", piece) or len(piece) < 4 for piece in own) else None
    # In a long list a few odd names are to be expected, while in another language most words would be odd.
    odd = sum(not _WESTERN.fullmatch(piece) or bool(_CENTRAL.search(piece.lower())) for piece in western)
    return "windows-1252" if 20 * odd <= len(western) else None


def readings(data: bytes) -> dict[str, str]:
    """How the first foreign cell reads in each code page that gives letters, for the user to pick from."""
    line = next((line for line in io.BytesIO(data) if not line.isascii()), b"")
    cell = next((cell for cell in re.split(rb'[,;\t"\r\n]', line) if not cell.isascii()), b"")[:40]
    found: dict[str, str] = {}
    for page in _OTHERS:
        text = cell.decode(page, "replace")
        if all(character.isalpha() or character.isascii() for character in text) and text not in found.values():
            found[page] = text
    return found

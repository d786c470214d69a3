"""Telling which code page a text that is not UTF-8 is in.

Statistical detectors need prose, and guess wildly on a table with three accented names. So a page is taken only if
every word has a shape that its languages allow, and only among those that cannot be confused with each other.
"""

import io
import itertools
import re

_WORD = re.compile(rb"[A-Za-z\x80-\xff]++")
# No Turkish word starts with a soft g.
_TURKISH = re.compile("(?![Ğğ])[A-Za-zÇĞİÖŞÜÂÎÛçğıöşüâîû]+")
# Signs that Western text has beside its words. Some are letters in other code pages, so they count only in their place.
_PUNCTUATION = re.compile("[\xa0’‘“”„–—…«»°²·•€©®§±×µ´½¼]|(?<=m)³|(?<![^Nn])[ºª]$|^[£¥¹³]$|^£(?=[kmM]$)|¹$")
_WESTERN = re.compile("[A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœ]*")
# How the letters of Central Europe come out in windows-1252: ń as ñ, ř as ø, č as è, ć as æ, ě as ì, ą as ¹, and so on.
_CENTRAL = re.compile(
    "ñ(?![aeiouyáéíóú])|ø[aeiuáéíì]|[aeoáí]è|è[aeiouáí]|^è[^z]|iæ|ì.|ù.|eò|ã[^oes]|[zi]ê|ê[bdgk]|yõ|õ$|œ(?![ui])|[ðþý]|"
    "[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$"
)
# Two in five Arabic letters are among these bytes, and no Cyrillic capital is.
_ARABIC_ONLY = re.compile(rb"[\x81\x8d\x8e\x90\x98\xe1\xe3-\xe6\xec\xed]")
_ARABIC_WORD = re.compile("[\u0600-\u06ff\u200c-\u200f\xa0«»]+")
_CHINESE_BYTE = re.compile(rb"[\xa1\xba\xbf\xf0-\xfa]")
_CYRILLIC_VOWEL = re.compile(rb"[\xc0\xc5\xc8\xce\xd3\xdb\xdd-\xdf]")
_MOST_LINES = 5000  # that are searched for words
_PAGES_TO_OFFER = (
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
    """Return the different words that are not ASCII, from the first lines that have any."""
    foreign_lines = (line for line in io.BytesIO(data) if not line.isascii())
    sample = b"".join(itertools.islice(foreign_lines, _MOST_LINES))
    return list(dict.fromkeys(word for word in _WORD.findall(sample) if not word.isascii()))


def _is_mostly_utf8(words: list[bytes]) -> bool:
    valid = [word for word in words if len(word.decode("utf-8", "ignore").encode()) == len(word)]
    return 2 * len(valid) >= len(words)


def _is_arabic(words: list[bytes]) -> bool:
    """Return whether the words read as Arabic script, and are not Chinese or Cyrillic capitals, which also would."""
    long_words = [word for word in words if len(word) > 1]
    arabic = [word for word in long_words if _ARABIC_WORD.fullmatch(word.decode("cp1256"))]
    if not long_words or len(arabic) < 0.9 * len(long_words):
        return False
    letters = b"".join(arabic)
    is_chinese = all(len(word) % 2 == 0 for word in long_words) and _CHINESE_BYTE.search(letters)
    is_cyrillic = all(_CYRILLIC_VOWEL.search(word) for word in arabic) and not _ARABIC_ONLY.search(letters)
    return not (is_chinese or is_cyrillic)


def _pieces(words: list[bytes], page: str) -> list[str]:
    """Decode the words in a code page, and split them at punctuation."""
    return [piece for word in words for piece in _PUNCTUATION.split(word.decode(page, "replace")) if piece]


def _is_turkish(pieces: list[str], telling_pieces: list[str]) -> bool:
    """Return whether all the telling pieces, and three in four of all pieces, have the shape of Turkish words."""
    if not telling_pieces or not all(_TURKISH.fullmatch(piece) for piece in telling_pieces):
        return False
    odd = [piece for piece in pieces if not _TURKISH.fullmatch(piece)]
    return 4 * len(odd) <= len(pieces)


def _is_western(pieces: list[str]) -> bool:
    # In a long list a few odd names are to be expected, while in another language most words would be odd.
    odd = [piece for piece in pieces if not _WESTERN.fullmatch(piece) or _CENTRAL.search(piece.lower())]
    return 20 * len(odd) <= len(pieces)


def code_page(words: list[bytes]) -> str | None:
    """Return the code page of Persian, Turkish or Western words, and None for any other text."""
    if _is_mostly_utf8(words):
        return None  # UTF-8 with stray bytes: any code page would garble the rest
    if _is_arabic(words):
        return "windows-1256"
    western = _pieces(words, "cp1252")
    turkish = _pieces(words, "cp1254")
    # The two pages differ in a few letters only, so only the pieces with those letters tell them apart.
    telling = [piece for piece, as_western in zip(turkish, western, strict=True) if piece != as_western]
    if _is_turkish(turkish, telling):
        is_latin_script = all(re.search("[A-Za-z]", piece) or len(piece) < 4 for piece in telling)
        return "windows-1254" if is_latin_script else None
    return "windows-1252" if _is_western(western) else None


def readings(data: bytes) -> dict[str, str]:
    """Return how the first foreign cell reads in each code page that gives letters, for the user to pick from."""
    line = next((line for line in io.BytesIO(data) if not line.isascii()), b"")
    cell = next((cell for cell in re.split(rb'[,;\t"\r\n]', line) if not cell.isascii()), b"")[:40]
    found: dict[str, str] = {}
    for page in _PAGES_TO_OFFER:
        text = cell.decode(page, "replace")
        if all(character.isalpha() or character.isascii() for character in text) and text not in found.values():
            found[page] = text
    return found

"""From a path to bytes, and from bytes to text in whatever encoding it was saved."""

import codecs
import errno
import re
from pathlib import Path

from transforms.common import sizes
from transforms.common.code_pages import code_page, foreign_words, readings
from transforms.common.findings import Findings, Place, quoted, refusal

PASSING_FAULTS = (errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ESTALE, errno.ETIMEDOUT)  # as on a network drive
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAME_IT = "Save the file as UTF-8, or name its `encoding` under `tables:`"


def without_path(error: OSError, name: str) -> OSError:
    """Make an error name its file as the study does, since the real path may hold a variable's value."""
    error.filename = name
    return error


def read_bytes(path: Path, place: Place, limit: sizes.Limit = sizes.FILE) -> bytes:
    """Read a file that is within the limit. A fault that may pass stays an OSError, and others become InputErrors."""
    try:
        if path.exists() and not path.is_file():
            raise refusal(place, "This is not a file.", "Name a file, or several with a pattern like folder/*.csv.")
        limit.check(path.stat().st_size, place)
        return path.read_bytes()
    except OSError as error:
        if error.errno in PASSING_FAULTS:
            raise without_path(error, place.file) from None
        message = f"The file cannot be read ({error.strerror})."
        raise refusal(place, message, "Check its path and permissions.") from None


def marked_encoding(data: bytes, encoding: str | None) -> str | None:
    """Return the encoding that a byte order mark shows, else the named `encoding`, else UTF-16 if it looks like it."""
    for mark, marked in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return marked
    start = data[:4000]
    if encoding is None and start.count(0) > len(start) / 8:  # in UTF-16, each ASCII character has a zero byte
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def decode(data: bytes, encoding: str | None, place: Place, findings: Findings) -> str:
    """Decode a file in its marked or named encoding, else as UTF-8, else in the code page that its words show.

    A code page that is taken is noted in `findings`. Raises InputError if no encoding fits.
    """
    encoding = marked_encoding(data, encoding)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        offset = error.start
    place = place.at(row=data.count(b"\n", 0, offset) + 1)
    page = None if encoding else code_page(foreign_words(data))
    if page is None or "\ufffd" in data.decode(page, "replace"):
        message = f"The byte {data[offset]:#x} is not text in the encoding {encoding or 'UTF-8'}."
        raise refusal(place, message, _encoding_remedy(data))
    text = data.decode(page)
    surroundings = text[max(offset - 30, 0) : offset + 30]
    example = re.findall(r"\w*[^\x00-\x7f]\w*", surroundings)[0]
    findings.choice(
        place,
        f"This is not UTF-8; it was read in the encoding {page}, which gives {quoted(example)}.",
        "If that is wrong, name its `encoding` under `tables:`.",
        settled_by=f"encoding: {page}",
    )
    return text


def _encoding_remedy(data: bytes) -> str:
    choices = "; ".join(f"`encoding: {page}` gives {quoted(text)}" for page, text in readings(data).items())
    return f"{_NAME_IT}: {choices}." if choices else f"{_NAME_IT}, such as windows-1251."

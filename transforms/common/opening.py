"""From a path to bytes, and from bytes to text in whatever encoding it was saved."""

import codecs
import errno
import io
import itertools
import re
from pathlib import Path

from transforms.common import sizes
from transforms.common.findings import Findings, Place, quoted, refusal

PASSING_FAULTS = (errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ESTALE, errno.ETIMEDOUT)  # as on a network drive
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAME_IT = "Save the file as UTF-8, or name its `encoding` under `tables:`, such as windows-1251."


def read_bytes(path: Path, place: Place, limit: sizes.Limit = sizes.FILE) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise refusal(place, "This is not a file.", "Name a file, or several with a pattern like folder/*.csv.")
        limit.check(path.stat().st_size, place)
        return path.read_bytes()
    except OSError as error:
        if error.errno in PASSING_FAULTS:
            raise
        raise refusal(
            place, f"The file cannot be read ({error.strerror}).", "Check its path and permissions."
        ) from None


def decode(data: bytes, encoding: str | None, place: Place, findings: Findings) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:4000]
    if encoding is None and start.count(0) > len(start) / 8:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = place.at(data.count(b"\n", 0, error.start) + 1)
        page = None if encoding else _code_page(data)
        if page is None:
            raise refusal(
                place,
                f"The byte {data[error.start]:#x} is not text in the encoding {encoding or 'UTF-8'}.",
                _NAME_IT,
            ) from None
        text = data.decode(page)
        example = re.findall(r"\w*[^\x00-\x7f]\w*", text[max(error.start - 30, 0) : error.start + 30])[0]
        findings.notice(
            place,
            f"This is not UTF-8; it was read in the encoding {page}, which gives {quoted(example)}.",
            "If that is wrong, name its `encoding` under `tables:`.",
        )
        return text


def _code_page(data: bytes) -> str | None:
    """Tell Persian, Turkish and Western text apart by the shape of their words; None if it is none of them.

    Statistical detectors need prose, and guess wildly on a table with three accented names.
    """
    words = re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", _non_ascii_lines(data))
    if 2 * sum(len(word.decode("utf-8", "ignore").encode()) == len(word) for word in words) >= len(words):
        return None  # UTF-8 with stray bytes: any code page would garble the rest
    long_words = [word for word in words if len(word) > 1]
    arabic = [re.fullmatch("[\u0600-\u06ff\u200c-\u200f\xa0«»]+", word.decode("cp1256")) for word in long_words]
    if long_words and sum(map(bool, arabic)) >= 0.9 * len(long_words):
        return "windows-1256"
    page = "windows-1254" if re.search(rb"[\xd0\xdd\xde\xf0\xfd\xfe]", b"".join(words)) else "windows-1252"
    foreign = [word for word in words if len(word) > 2 and not re.search(rb"[A-Za-z]", word)]
    return None if 5 * len(foreign) > len(words) or "\ufffd" in data.decode(page, "replace") else page


def _non_ascii_lines(data: bytes) -> bytes:
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    return b"".join(itertools.islice(lines, 5000))

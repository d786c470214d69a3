"""Downloads over HTTP and HTTPS.

These use httpx and not fsspec, whose HTTP back end reports every refusal as a missing file, and so cannot tell a wrong
password from a busy server.
"""

import fnmatch
import gzip
import html
import re
import zlib
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote, urljoin, urlsplit

import httpx

from transforms.common import sizes
from transforms.sources.attempts import BLOCK_BYTES, RAISE_TIMEOUT, TRY_LATER, Failure, Terms, retrying, save

_LINK = re.compile(r"""<a\s[^>]*?href\s*=\s*["']?([^"'\s>]+)""", re.IGNORECASE)
_CUT_SHORT = "broke off before its end"


def is_pattern(url: str) -> bool:
    """Tell whether the URL's path has an asterisk. Other wildcards alone are too common in real addresses."""
    return "*" in urlsplit(url).path


def download(url: str, target: Path, terms: Terms) -> None:
    """Save the whole body of a URL, or raise a Failure."""
    retrying(partial(_download_once, url, target, terms), terms)


def matches(pattern: str, scratch: Path, terms: Terms) -> dict[str, str]:
    """Map each URL that fits a pattern to its decoded path, by following the links of the server's index pages."""
    parts = urlsplit(pattern)
    fixed_end = parts.path.rindex("/", 0, parts.path.index("*")) + 1
    pending = [(parts.path[:fixed_end], parts.path[fixed_end:].split("/"))]
    listings: dict[str, list[str]] = {}
    found = set()
    while pending:
        folder, levels = pending.pop()
        if folder not in listings:
            listings[folder] = _entries(parts._replace(path=folder).geturl(), scratch, terms)
            sizes.MEMBERS.check(len(listings), terms.place, whole=False)
        subfolders = [entry for entry in listings[folder] if entry.endswith("/")]
        files = [entry for entry in listings[folder] if not entry.endswith("/")]
        level = unquote(levels[0])
        if level == "**":
            pending.append((folder, levels[1:] or ["*"]))
            pending += [(folder + quote(entry), levels) for entry in subfolders]
        elif len(levels) > 1:
            fitting = [entry for entry in subfolders if fnmatch.fnmatchcase(entry[:-1], level)]
            pending += [(folder + quote(entry), levels[1:]) for entry in fitting]
        else:
            found |= {folder + quote(entry) for entry in files if fnmatch.fnmatchcase(entry, level)}
    return {parts._replace(path=path).geturl(): unquote(path) for path in sorted(found)}


def _entries(folder_url: str, scratch: Path, terms: Terms) -> list[str]:
    """List what an index page links to directly inside its folder. A subfolder's name ends with a slash."""
    try:
        download(folder_url, scratch, terms)
    except Failure as failure:
        failure.remedy += " A pattern needs an index page that links to the files; without one, list them under `file`."
        raise
    folder = urlsplit(folder_url).path
    entries = set()
    for link in _LINK.findall(scratch.read_text("utf-8", "replace")):
        # Only the path is taken, so that no link can send the credentials to another host.
        path = unquote(urlsplit(urljoin(folder, html.unescape(link))).path)
        entry = path.removeprefix(unquote(folder))
        if entry != path and re.fullmatch(r"[^/.][^/]*/?", entry):
            entries.add(entry)
    scratch.unlink()
    return sorted(entries)


def _download_once(url: str, target: Path, terms: Terms) -> None:
    timeout = httpx.Timeout(terms.read_seconds, connect=terms.connect_seconds)
    headers = {"Accept-Encoding": "gzip", "User-Agent": "hubplan"}
    try:
        with httpx.stream("GET", url, headers=headers, timeout=timeout, follow_redirects=True) as response:
            _check_status(response)
            encoding = response.headers.get("Content-Encoding", "").lower()
            terms.size.check(int(response.headers.get("Content-Length", 0)), terms.place)
            # Undecoded, because httpx accepts a gzip stream that is cut short, and unpacks without a limit.
            save(response.iter_raw(), target, terms)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise _failure_for(error) from None
    if encoding in ("gzip", "x-gzip"):
        _gunzip(target, terms)
    elif encoding in ("br", "compress", "deflate", "zstd"):
        remedy = "Have the server send it plain or with gzip."
        raise Failure(f"came in the encoding {encoding}, which was not asked for", remedy)


def _gunzip(target: Path, terms: Terms) -> None:
    packed = target.replace(target.with_suffix(".gz"))
    try:
        with gzip.open(packed) as stream:
            save(iter(partial(stream.read, BLOCK_BYTES), b""), target, terms)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise Failure(_CUT_SHORT, "Try again later.", str(error), transient=True) from None
    finally:
        packed.unlink()


def _check_status(response: httpx.Response) -> None:
    """Accept only the answers that hold a whole file: 206 is a part of one, and 202 and 204 are none."""
    status = response.status_code
    if status in (200, 203):
        return
    # The standard phrase, since the server's own could repeat a token.
    answer = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if status in (401, 403):
        remedy = "Check the user, password or token in the URL, and that a signed link has not expired."
        raise Failure(f"was refused with {answer}", remedy)
    if status in (404, 410):
        raise Failure(f"was not found: {answer}", "Check the address.")
    if status in (408, 429) or status >= 500:
        asked = response.headers.get("Retry-After", "")
        pause = float(asked) if asked.isdecimal() else 0.0
        raise Failure(f"was answered with {answer}", "Try again later.", transient=True, pause=pause)
    raise Failure(f"was answered with {answer}", "Give the address from which the file itself can be downloaded.")


def _failure_for(error: Exception) -> Failure:
    detail = str(error)
    if isinstance(error, httpx.TimeoutException):
        return Failure("timed out", RAISE_TIMEOUT, transient=True)
    if "CERTIFICATE_VERIFY_FAILED" in detail:
        remedy = "If your organisation signs its own certificates, set SSL_CERT_FILE to its authority's."
        return Failure("has a certificate that is not trusted", remedy, detail)
    if isinstance(error, httpx.ConnectError | httpx.ProxyError):
        return Failure("could not be reached", TRY_LATER, detail, transient=True)
    if isinstance(error, httpx.NetworkError | httpx.RemoteProtocolError):
        return Failure(_CUT_SHORT, "Try again later.", detail, transient=True)
    if isinstance(error, httpx.TooManyRedirects):
        return Failure("redirects without end", "Give an address that needs no login in a browser.")
    return Failure("is not a valid address", "Check how it is written.", detail)

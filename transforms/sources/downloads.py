"""The files that a run downloads, each of them once."""

import itertools
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import unquote, urlsplit

from transforms.common import sizes
from transforms.common.opening import marked_encoding
from transforms.common.secrets import shown
from transforms.common.urls import is_url
from transforms.sources.attempts import Failure, Terms
from transforms.sources.naming import WILDCARD, is_litter, matched_part, name_of_match

# fsspec's chains, as in zip://*.csv::https://host/all.zip. Its caches are passed over, since no download is kept.
_CACHE_LINK = re.compile(r"(?:^|(?<=::))(?:simplecache|filecache|blockcache|cached)(?:://)?::")
_ARCHIVE_LINK = re.compile(r"(?P<members>(?:zip|tar|libarchive)://.*?)::(?P<archive>.+)", re.DOTALL)
_WEB_PAGE = re.compile(
    r"\s*<(?:!doctype|!--|\?xml|(?:html|head|body|meta|script|title|form|div|h1|p|br|center)[\s>/])", re.IGNORECASE
)

Matches = dict[Path, str | None]  # each local copy, with the part of its path that a pattern has matched


class Downloads:
    """Downloads files into a folder, and remembers the outcome for the next table that names the same URL."""

    def __init__(self, folder: Path, study_folder: Path) -> None:
        self._folder = folder
        self._study_folder = study_folder
        self._numbers = itertools.count(1)
        self._files: dict[tuple[str, str], Path] = {}  # by server or archive, and path
        self._outcomes: dict[str, Matches | Failure] = {}  # by URL

    def new_path(self) -> Path:
        """Return an unused path in the folder. It is only a number, since a URL's own name may be secret."""
        return self._folder / str(next(self._numbers))

    def fetch(self, url: str, written: str, terms: Terms) -> dict[Path, str]:
        """Download each file of a URL or pattern, and return the copies with the names to report them under."""
        url = _CACHE_LINK.sub("", url)
        names = {}
        for number, (path, matched) in enumerate(self._once(url, terms).items(), 1):
            if matched is None:
                names[path] = shown(written)
            elif _ARCHIVE_LINK.match(url):
                names[path] = f"{shown(written)} (file {number})"
            else:
                names[path] = name_of_match(written, matched, number)
        return names

    def _once(self, url: str, terms: Terms) -> Matches:
        if url not in self._outcomes:
            try:
                self._outcomes[url] = self._download(url, terms)
            except Failure as failure:
                self._outcomes[url] = failure
        outcome = self._outcomes[url]
        if isinstance(outcome, Failure):
            raise outcome
        return outcome

    def _download(self, url: str, terms: Terms) -> Matches:
        chain = _ARCHIVE_LINK.match(url)
        if chain:
            matches: Matches = {}
            for archive in self._archives(chain["archive"], terms):
                matches |= self._from_store(chain["members"], terms, archive)
        elif url.lower().startswith(("http://", "https://")):
            matches = self._from_web(url, terms)
        else:
            matches = self._from_store(url, terms)
        if not matches:
            raise Failure("matches no file", "Check the pattern, and the right to list its folder.")
        return matches

    def _archives(self, location: str, terms: Terms) -> list[Path]:
        return list(self._once(location, terms)) if is_url(location) else [self._study_folder / location]

    def _from_web(self, url: str, terms: Terms) -> Matches:
        from transforms.sources import web  # httpx is slow to import

        if not web.is_pattern(url):
            return {self._copy(("", url), partial(web.download, url, terms=terms)): None}
        found = web.matches(url, self.new_path(), terms)
        sizes.MEMBERS.check(len(found), terms.place)
        pattern = unquote(urlsplit(url).path)
        return {
            self._copy(("", address), partial(web.download, address, terms=terms)): matched_part(pattern, path)
            for address, path in found.items()
            if not is_litter(path)
        }

    def _from_store(self, url: str, terms: Terms, archive: Path | None = None) -> Matches:
        from transforms.sources.stores import Store  # fsspec and botocore are slow to import

        store = Store(url, terms, archive)
        paths = store.matches()
        sizes.MEMBERS.check(len(paths), terms.place)
        server = str(archive or "/".join(url.split("/")[:3]))
        if not WILDCARD.search(store.pattern):
            return {self._copy((server, path), partial(store.download, path)): None for path in paths}
        return {
            self._copy((server, path), partial(store.download, path)): matched_part(store.pattern, path)
            for path in paths
            if not is_litter(path)
        }

    def _copy(self, key: tuple[str, str], download: Callable[[Path], None]) -> Path:
        """Return the local copy of one file. A download that fails is removed, so that nothing can read a part."""
        if key not in self._files:
            target = self.new_path()
            try:
                download(target)
                _refuse_web_page(target)
            except BaseException:
                target.unlink(missing_ok=True)
                raise
            self._files[key] = target
        return self._files[key]


def _refuse_web_page(path: Path) -> None:
    """Judge by the content, since many servers label their CSV files as HTML."""
    with path.open("rb") as file:
        start = file.read(4000)
    if _WEB_PAGE.match(start.decode(marked_encoding(start, None) or "utf-8", "replace")):
        remedy = "It may be a login or an error page. Give the address of the file itself, with its password or token."
        raise Failure("is a web page, not a table", remedy)

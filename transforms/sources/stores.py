"""Downloads from S3, and from whatever else fsspec opens."""

import errno
import ftplib
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import aiohttp
import botocore.exceptions
import fsspec

from transforms.common.findings import InputError
from transforms.sources.attempts import (
    BLOCK_BYTES,
    RAISE_TIMEOUT,
    TRY_LATER,
    Failure,
    Result,
    Terms,
    retrying,
    save,
    unforeseen,
)
from transforms.sources.naming import WILDCARD

_S3 = ("s3", "s3a")
_WITH_PASSWORDS = (*_S3, "ftp", "sftp", "ssh", "smb")  # other back ends give user:password@ their own meanings
_TIMEOUTS = (TimeoutError, botocore.exceptions.ConnectTimeoutError, botocore.exceptions.ReadTimeoutError)
_BROKEN_CONNECTIONS = (
    ConnectionError,
    EOFError,
    ftplib.error_temp,
    aiohttp.ClientConnectionError,
    aiohttp.ClientPayloadError,
    botocore.exceptions.ConnectionError,
    botocore.exceptions.HTTPClientError,
    botocore.exceptions.IncompleteReadError,
)


class Store:
    """The file system that one URL or pattern points into."""

    def __init__(self, url: str, terms: Terms, archive: Path | None = None) -> None:
        """With `archive`, the URL names members of that local file, as in `zip://*.csv`."""
        self._terms = terms
        self._protocol = url.partition("://")[0].lower()
        self._url = self._protocol + url[len(self._protocol) :]
        self._options: dict[str, Any] = {} if archive is None else {"fo": str(archive)}
        self._file_system: Any = None
        self._take_credentials()
        self._set_timeouts()
        self.pattern = ""  # the path as the back end spells it, once it is open

    def matches(self) -> list[str]:
        """List the paths of the files that the URL names."""
        return self._retrying(self._matches_once)

    def download(self, path: str, target: Path) -> None:
        """Save the whole of one file, or raise a Failure."""
        self._retrying(partial(self._download_once, path, target))

    def _take_credentials(self) -> None:
        """Move the user and password to the options, since fsspec does not decode those in a URL."""
        if self._protocol not in _WITH_PASSWORDS:
            return
        parts = urlsplit(self._url)
        if parts.password is not None:
            self._options["username"] = unquote(parts.username or "")
            self._options["password"] = unquote(parts.password)
            self._url = self._url.replace(parts.netloc, parts.netloc.rpartition("@")[2], 1)

    def _set_timeouts(self) -> None:
        if self._protocol in _S3:
            self._options["config_kwargs"] = {
                **fsspec.config.conf.get("s3", {}).get("config_kwargs", {}),
                "connect_timeout": self._terms.connect_seconds,
                "read_timeout": self._terms.read_seconds,
                "retries": {"total_max_attempts": 1},
            }
        elif self._protocol in _WITH_PASSWORDS:
            self._options["timeout"] = self._terms.read_seconds

    def _open(self) -> None:
        # A cached instance would remember the listings and the credentials of an earlier run.
        self._file_system, self.pattern = fsspec.url_to_fs(self._url, skip_instance_cache=True, **self._options)
        if self._protocol in _S3:
            self._file_system.retries = 1  # its own attempts would multiply ours

    def _retrying(self, action: Callable[[], Result]) -> Result:
        return retrying(partial(self._attempt, action), self._terms)

    def _attempt(self, action: Callable[[], Result]) -> Result:
        """Run an action on the open file system, and turn the back end's error into a Failure."""
        try:
            if self._file_system is None:
                self._open()
            return action()
        except (Failure, InputError):
            raise
        except Exception as error:
            self._file_system = None  # the next attempt connects afresh
            if not isinstance(error, botocore.exceptions.NoCredentialsError) or self._options.get("anon"):
                raise _failure_for(error, self._protocol) from None
        # A public bucket needs no credentials.
        self._options["anon"] = True
        return self._attempt(action)

    def _matches_once(self) -> list[str]:
        if WILDCARD.search(self.pattern):
            entries = self._file_system.glob(self.pattern, detail=True)
            return sorted(path for path, entry in entries.items() if entry["type"] != "directory")
        if self._file_system.info(self.pattern)["type"] == "directory":
            raise Failure("is a folder", "Name a file, or several with a pattern like folder/*.csv.")
        return [self.pattern]

    def _download_once(self, path: str, target: Path) -> None:
        self._file_system.invalidate_cache()  # the file may have been replaced since it was listed
        expected = self._file_system.size(path)
        self._terms.size.check(expected or 0, self._terms.place)
        with self._file_system.open(path, "rb") as stream:
            received = save(iter(partial(stream.read, BLOCK_BYTES), b""), target, self._terms)
        if expected is not None and received != expected:
            detail = f"{received:,} of {expected:,} bytes"
            raise Failure("broke off before its end", "Try again later.", detail, transient=True)


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error and those behind it. s3fs raises an IndexError while it handles a time-out."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_busy(error: BaseException) -> bool:
    """Recognise a server's answer that it is overloaded or faulty, and a file that changed while it was read."""
    if isinstance(error, botocore.exceptions.ClientError):
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        return bool(status in (408, 412, 429) or status >= 500)
    return isinstance(error, OSError) and error.errno in (errno.EBUSY, errno.EHOSTUNREACH, errno.ENETUNREACH)


def _failure_for(error: Exception, protocol: str) -> Failure:
    detail = str(error)
    causes = list(_with_causes(error))
    if isinstance(error, ImportError):
        missing = next((cause.name for cause in causes if isinstance(cause, ImportError) and cause.name), protocol)
        remedy = f"Install it beside hubplan, as with `pip install {missing.partition('.')[0]}`."
        return Failure("needs a package that is not installed", remedy, detail)
    if detail.startswith("Protocol not known"):
        remedy = "Check its spelling, or install the fsspec back end that provides it."
        return Failure(f"has the scheme {protocol}, which is not known", remedy)
    if isinstance(error, FileNotFoundError) or re.match(r"550\b", detail):
        return Failure("was not found", "Check the address.")
    if isinstance(error, PermissionError | ftplib.error_perm):
        keys = " For S3, set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE." if protocol in _S3 else ""
        return Failure("was refused", f"Check the credentials and their right to read it.{keys}", detail)
    if any(isinstance(cause, _TIMEOUTS) for cause in causes):
        return Failure("timed out", RAISE_TIMEOUT, transient=True)
    if any(isinstance(cause, _BROKEN_CONNECTIONS) or _is_busy(cause) for cause in causes):
        return Failure("could not be downloaded", TRY_LATER, detail, transient=True)
    return unforeseen(error)

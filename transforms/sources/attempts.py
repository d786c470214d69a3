"""What all remote sources share: their limits, their failures, and trying again."""

import errno
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from transforms.common import sizes
from transforms.common.findings import Place

Result = TypeVar("Result")

PAUSES = (0.5, 1.0, 2.0)  # seconds before each further attempt
BLOCK_BYTES = 1 << 23
TRY_LATER = "Check the address and that the server is up, or try again later."
RAISE_TIMEOUT = "Try again later, or allow more seconds with the table's key `timeout`."
_LONGEST_PAUSE = 30.0  # seconds, whatever a server asks for


@dataclass(frozen=True)
class Terms:
    """The limits within which one table is fetched."""

    place: Place  # where a broken limit is reported
    is_log: bool
    timeout: float | None  # seconds, from study.yaml; it replaces each default below
    pauses: tuple[float, ...]
    is_extract: bool = False  # of OpenStreetMap

    @property
    def connect_seconds(self) -> float:
        """How long a server may take to accept a connection."""
        return self.timeout or 15.0

    @property
    def read_seconds(self) -> float:
        """How long a download may stand still."""
        return self.timeout or 60.0

    @property
    def query_seconds(self) -> float:
        """How long a database may take over each batch of rows. The first may need a whole table sorted."""
        return self.timeout or 600.0

    @property
    def size(self) -> sizes.Limit:
        """The limit on a file's bytes. Logs and extracts are streamed from disk, while others are read into memory."""
        if self.is_extract:
            return sizes.EXTRACT_DOWNLOAD
        return sizes.LOG_DOWNLOAD if self.is_log else sizes.FILE


class Failure(Exception):
    """Why a source could not be fetched.

    `problem` continues a sentence that starts with the source's name. `detail` is a library's own wording, which may
    hold secrets: a Failure is therefore turned into a finding, and never leaves this package.
    """

    def __init__(
        self, problem: str, remedy: str, detail: str = "", *, transient: bool = False, pause: float = 0.0
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.remedy = remedy
        self.detail = detail
        self.transient = transient
        self.pause = pause  # seconds that the server has asked for


def retrying(attempt: Callable[[], Result], terms: Terms) -> Result:
    """Call `attempt`, and call it again after each of the pauses for as long as its Failure is transient."""
    for pause in terms.pauses:
        try:
            return attempt()
        except Failure as failure:
            if not failure.transient:
                raise
            time.sleep(max(pause, min(failure.pause, _LONGEST_PAUSE)))
    try:
        return attempt()
    except Failure as failure:
        if failure.transient and terms.pauses:
            failure.problem += f", in {len(terms.pauses) + 1} attempts"
        raise


def save(blocks: Iterable[bytes], target: Path, terms: Terms) -> int:
    """Write the blocks to a file, in place of any earlier attempt's, and return how many bytes they hold."""
    size = 0
    with target.open("wb") as file:
        for block in blocks:
            size += len(block)
            terms.size.check(size, terms.place, whole=False)
            file.write(block)
    return size


def unforeseen(error: Exception) -> Failure:
    """Describe an error that no rule knows."""
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return Failure("does not fit in the temporary folder", "Free some space, or set TMPDIR to a larger disk.")
    return Failure("could not be read", "Check how it is written in study.yaml.", f"{type(error).__name__}: {error}")

"""Checking that a query is one SELECT, before any database sees it.

This catches mistakes, also on databases that have no read-only transaction or that commit some statements by
themselves. The transaction is what stops a SELECT that calls a function which writes.
"""

import re

from transforms.sources.attempts import Failure

_COMMENT_OR_QUOTED = re.compile(
    r"""(?P<comment> --[^\n]* | /\*.*?\*/ )
    | \b[eE]'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*" | `[^`]*`
    | (?<![\w$]) (?P<tag>\$\w*\$) .*? (?P=tag)""",
    re.VERBOSE | re.DOTALL,
)
_READING = re.compile(r"[\s(]*(select|with|values|table)\b", re.IGNORECASE)


def single_select(query: str) -> str:
    """Return the query without a final semicolon, or raise a Failure if it is anything but one SELECT."""
    code = _COMMENT_OR_QUOTED.sub(_blanked, query)
    statement, _, rest = code.partition(";")
    if rest.strip("; \t\r\n") or not _READING.match(statement):
        raise Failure("was not asked, since the query is not a single SELECT", "Give one SELECT under `query`.")
    return query[: len(statement)]


def _blanked(match: re.Match[str]) -> str:
    """Keep the length, so that positions in the code are positions in the query."""
    filler = " " if match["comment"] else "_"
    return filler * len(match[0])

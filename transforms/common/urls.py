"""Recognising URLs, and hiding the passwords and tokens that are written in them."""

import re

HIDDEN = "***"
VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")

# A scheme has two letters or more, since a single one is a drive on Windows.
_URL = re.compile(r"([a-z]+::)*[a-z][\w+.-]+://", re.IGNORECASE)

# These patterns hide too much rather than too little: a password that was not percent-encoded may hold any character.
_SECRET_PARTS = (
    # user:password@, up to the last @. The look-ahead passes over the :: that chains two URLs.
    r"://[^:/?#\[\s]*:(?!:\w+://)(?P<secret>\$\{\w+\}(?=@)|.+(?=@))",
    # token@ and token:@
    r"://(?P<secret>[^:/?#\s]+):?@",
    # user:password, where a comma in YAML has cut off the rest
    r"://[^:/?#@\[\s]*:(?!:|\d*(?:[/?#\s]|$))(?P<secret>[^/@\s]++)(?!@)",
    # ?key=value, &key=value and #key=value
    r"[?&#][^=?&#\s]*=(?P<secret>[^&]+)",
    # ?token
    r"://[^?]*\?(?P<secret>[^=&/.]{8,})(?:&|$)",
)
_IN_URLS = tuple(re.compile(pattern, re.DOTALL) for pattern in _SECRET_PARTS)
# As in the connection strings of libpq and ODBC, which users may give in place of a URL.
_IN_ANY_TEXT = (re.compile(r"\b(?:password|pwd)\s*=\s*(?P<secret>'[^']*'|\{[^}]*\}|[^;&\s]+)", re.IGNORECASE),)


def is_url(text: str) -> bool:
    """Tell a URL from a local path."""
    return _URL.match(text) is not None


def secret_spans(text: str) -> list[tuple[int, int]]:
    """Return the start and end of each password or token that is written out in the text, in order."""
    may_be_url = "://" in text or VARIABLE.match(text) is not None
    patterns = _IN_URLS + _IN_ANY_TEXT if may_be_url else _IN_ANY_TEXT
    matches = [match for pattern in patterns for match in pattern.finditer(text)]
    return sorted(match.span("secret") for match in matches if not VARIABLE.fullmatch(match["secret"]))


def without_secrets(text: str) -> str:
    """Replace each password or token that is written out in the text by asterisks."""
    pieces = []
    done = 0
    for start, end in secret_spans(text):
        if start >= done:
            pieces += [text[done:start], HIDDEN]
        done = max(done, end)
    return "".join(pieces) + text[done:]

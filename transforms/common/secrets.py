"""Environment variables in study.yaml, and keeping their values and any password out of all that is shown."""

import os
import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote

from transforms.common.findings import Place, refusal
from transforms.common.urls import HIDDEN, VARIABLE, secret_spans, without_secrets

_USER_INFO = re.compile(
    r"""://(?P<user_info>
        [^:/?\#\[]* : (?! :\w+:// | (?:\d+|\$\{\w+\})[/?] ) .*?  # user:password, and neither a chain nor host:port
        | [^/?\#]+                                               # or a user alone
    ) @ (?= [^@/?\#]* (?:[/?\#]|$) )""",
    re.VERBOSE | re.DOTALL,
)
_QUERY_KEY_AT_END = re.compile(r"[?&]([^=?&]+)=$")
_URL_DELIMITERS = re.compile(r"[:/@?#&=,;\s]+")
_SHORTEST_DISTINCTIVE = 4  # characters; a shorter secret is removed only where it stands as a word of its own
_SHORTEST_TOKEN = 8  # characters; a shorter value in a query string, as in format=csv, is removed only behind its key


def expand(text: str, place: Place) -> str:
    """Replace each `${NAME}` by that environment variable, or raise an InputError that names those which are not set.

    Where a value is the user, the password or a query parameter of a URL, it is percent-encoded.
    """
    unset = [name for name in dict.fromkeys(VARIABLE.findall(text)) if name not in os.environ]
    if len(unset) == 1:
        raise refusal(place, f"The environment variable {unset[0]} is not set.", "Set it where hubplan runs.")
    if unset:
        message = f"The environment variables {', '.join(unset)} are not set."
        raise refusal(place, message, "Set them where hubplan runs.")
    expanded = VARIABLE.sub(_value_in_context, text)
    return _USER_INFO.sub(_with_delimiters_encoded, expanded, count=1)


def shown(text: str) -> str:
    """Return a URL or path as study.yaml has it, with its literal passwords and query values hidden."""
    return without_secrets(text)


def scrub(message: str, written: Iterable[str]) -> str:
    """Remove from a library's message the variables' values, passwords and tokens of the texts in `written`.

    A variable's value is replaced by `${NAME}`. Any other URL in the message, such as a redirection's, is hidden too.
    """
    replacements: dict[str, str] = {}
    for text in written:
        for secret, replacement in _secrets_of(text).items():
            replacements |= dict.fromkeys(_spellings(secret), replacement)
    if replacements:
        # One pass with the longest first, so that no secret is left half replaced and no replacement is replaced.
        alternatives = map(_pattern_for, sorted(replacements, key=len, reverse=True))
        pattern = "|".join([VARIABLE.pattern, *alternatives])
        message = re.sub(pattern, lambda match: replacements.get(match[0], match[0]), message)
    return re.sub(r"[^\s'\"]+", lambda word: without_secrets(word[0]), message)


def _value_in_context(variable: re.Match[str]) -> str:
    """Return a variable's value, encoded as its position in the text requires."""
    value = os.environ[variable[1]]
    text = variable.string
    user_info = _USER_INFO.search(text)
    if user_info and user_info.start() < variable.start() < user_info.end():
        may_hold_user_and_password = user_info["user_info"] == variable[0]
        return quote(value, safe=":" if may_hold_user_and_password else "")
    key = _QUERY_KEY_AT_END.search(text[: variable.start()])
    if key is None:
        return value
    # Tokens and signatures are often handed out with their escapes in place, and passwords are not.
    return quote(value, safe="" if key[1].lower() in ("password", "pwd") else "%")


def _with_delimiters_encoded(match: re.Match[str]) -> str:
    """Encode a password's stray delimiters, or a library would take a part of it for the host and connect there."""
    user_info = re.sub(r"[@/?#\[\]]", lambda delimiter: quote(delimiter[0], safe=""), match["user_info"])
    return f"://{user_info}@"


def _secrets_of(text: str) -> dict[str, str]:
    """Map each secret of a text in study.yaml to what stands in for it."""
    secrets = dict.fromkeys(_literal_secrets(text), HIDDEN)
    for name in VARIABLE.findall(text):
        value = os.environ.get(name, "")
        if "://" in value:
            # Libraries quote a URL's host, user and path one by one.
            parts = _URL_DELIMITERS.split(value.partition("://")[2])
            secrets |= dict.fromkeys([*parts, *_literal_secrets(value)], HIDDEN)
        secrets[value] = f"${{{name}}}"
    return secrets


def _literal_secrets(text: str) -> list[str]:
    """List the passwords and tokens that are written out in a text, and the pieces that a parser may cut them into."""
    secrets = []
    for start, end in secret_spans(text):
        secret = text[start:end]
        key = _QUERY_KEY_AT_END.search(text[:start])
        is_password = key is None or key[1].lower() in ("password", "pwd")
        if is_password or len(secret) >= _SHORTEST_TOKEN:
            secrets += [secret, *_URL_DELIMITERS.split(secret)]
    return secrets


def _spellings(secret: str) -> set[str]:
    """Return the forms in which a library may print a secret."""
    plain = {secret, secret.strip(), unquote(secret), repr(secret)[1:-1]}
    encoded = {form for text in plain for form in (quote(text), quote(text, safe=""), quote_plus(text))}
    return (plain | encoded) - {""}


def _pattern_for(secret: str) -> str:
    if len(secret) >= _SHORTEST_DISTINCTIVE:
        return re.escape(secret)
    return rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"

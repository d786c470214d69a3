"""A Prefect server on loopback, for a user who has none.

Prefect's own temporary server shares one database between runs, which fails when two start at once,
and it survives a killed parent. This one has a database to itself and dies with its parent.
"""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from flows.runtime import children

_LEAST_MB = 10, 100  # that it needs in the temporary folder, without and with its UI
_PREFECT_KEY = re.compile(rb"""prefect["']?\s*[.\]=]""")
_OUR_SETTINGS = ("PREFECT_SERVER_ANALYTICS_ENABLED",)


def may_have_own_server() -> bool:
    """Return whether anything exists that Prefect takes settings from. Asking Prefect itself takes a second."""
    profiles = Path(os.path.expanduser("~/.prefect/profiles.toml"))  # noqa: PTH111 (Path's own raises without a home)
    project = Path("pyproject.toml")
    try:
        return (
            any(name.upper().startswith("PREFECT") and name not in _OUR_SETTINGS for name in os.environ)
            or any(file.exists() for file in (Path(".env"), Path("prefect.toml"), profiles))
            or (project.exists() and _PREFECT_KEY.search(project.read_bytes()) is not None)
        )
    except OSError:
        return True


def has_own_server() -> bool:
    """Return whether the user's Prefect settings name a server."""
    if "prefect" not in sys.modules and not may_have_own_server():  # a script may have set one in its context
        return False
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


def _exempt_loopback_from_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    hosts = [host for host in exempt.split(",") if host]
    os.environ["no_proxy"] = ",".join(dict.fromkeys([*hosts, "127.0.0.1"]))


class PrivateServer:
    """A Prefect server in a child process. Given a port, or 0 for any, it has a scheduler and a UI too."""

    def __init__(self, port: int | None = None) -> None:
        self.port = port
        self.password = f"hubplan:{secrets.token_hex(16)}"
        self._stack = ExitStack()
        self._child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Start the server unless it has been started, and do not wait for it."""
        if self._child is not None:
            return
        if lack := self.lack_of_room():
            raise ConnectionError(f"The private Prefect server cannot start. {lack}")
        _exempt_loopback_from_proxies()
        home = tempfile.mkdtemp(prefix="hubplan-prefect-")
        self._stack.callback(shutil.rmtree, home, ignore_errors=True)  # on Windows, it cannot do that itself
        self._errors = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        arguments = [home] if self.port is None else [home, str(self.port)]
        self._child = children.start(
            "flows.runtime.server_child",
            *arguments,
            env={"PREFECT_SERVER_API_AUTH_STRING": self.password},
            stderr=self._errors,
        )
        assert self._child.stdout is not None
        self._output = self._stack.enter_context(self._child.stdout)
        self._stack.callback(children.stop, self._child)

    @cached_property
    def url(self) -> str:
        """The address of the server's API. Asking for it starts the server, and waits until it answers."""
        self.start()
        try:
            port = int(self._output.readline())
            url = f"http://127.0.0.1:{port}/api"
            urllib.request.urlopen(f"{url}/health", timeout=300).close()
        except (OSError, ValueError):
            raise ConnectionError(f"The private Prefect server did not start. {self.failure_reason()}") from None
        return url

    def has_died(self) -> bool:
        """Return whether the server was started and has ended since."""
        return self._child is not None and self._child.poll() is not None

    def failure_reason(self) -> str:
        """Return what is known of a failure: a lack of room, or else the last line that the server printed."""
        self._errors.seek(0)
        last_line = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2][-500:]
        return self.lack_of_room() or last_line

    def lack_of_room(self) -> str:
        """Return a message if the temporary folder is too full for the server, and otherwise an empty text."""
        folder = tempfile.gettempdir()
        without_ui, with_ui = _LEAST_MB
        least = without_ui if self.port is None else with_ui
        if shutil.disk_usage(folder).free > 1e6 * least:
            return ""
        return f"The temporary folder {folder} has under {least} MB free. Make room, or set TMPDIR to another."

    def close(self) -> None:
        """Stop the server and remove its files."""
        self._stack.close()

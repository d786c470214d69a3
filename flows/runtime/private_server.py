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
    """Whether anything that Prefect takes settings from exists. Asking Prefect itself takes a second."""
    profiles, project = Path(os.path.expanduser("~/.prefect/profiles.toml")), Path("pyproject.toml")  # noqa: PTH111
    try:
        return (
            any(name.upper().startswith("PREFECT") and name not in _OUR_SETTINGS for name in os.environ)
            or any(file.exists() for file in (Path(".env"), Path("prefect.toml"), profiles))
            or (project.exists() and _PREFECT_KEY.search(project.read_bytes()) is not None)
        )
    except OSError:
        return True


def has_own_server() -> bool:
    if "prefect" not in sys.modules and not may_have_own_server():  # a script may have set one in its context
        return False
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


class PrivateServer:
    """Given a port, or 0 for any, it has a scheduler and a UI too."""

    def __init__(self, port: int | None = None) -> None:
        self.port, self.password = port, f"hubplan:{secrets.token_hex(16)}"
        self._stack = ExitStack()
        self._child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Does not wait, and may be called again."""
        if self._child is not None:
            return
        if lack := self.lack_of_room():
            raise ConnectionError(f"The private Prefect server cannot start. {lack}")
        exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        os.environ["no_proxy"] = ",".join(dict.fromkeys([*filter(None, (exempt or "").split(",")), "127.0.0.1"]))
        home = tempfile.mkdtemp(prefix="hubplan-prefect-")
        self._stack.callback(shutil.rmtree, home, ignore_errors=True)  # on Windows, it cannot do that itself
        self._errors = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._child = children.start(
            "flows.runtime.server_child",
            home,
            *[str(self.port)] * (self.port is not None),
            env={"PREFECT_SERVER_API_AUTH_STRING": self.password},
            stderr=self._errors,
        )
        assert self._child.stdout is not None
        self._news = self._stack.enter_context(self._child.stdout)
        self._stack.callback(children.stop, self._child)

    @cached_property
    def url(self) -> str:
        """Waits until it answers."""
        self.start()
        try:
            url = f"http://127.0.0.1:{int(self._news.readline())}/api"
            urllib.request.urlopen(f"{url}/health", timeout=300).close()
        except (OSError, ValueError):
            raise ConnectionError(f"The private Prefect server did not start. {self.why()}") from None
        return url

    def has_died(self) -> bool:
        return self._child is not None and self._child.poll() is not None

    def why(self) -> str:
        """What is known of a failure."""
        self._errors.seek(0)
        last_line = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2][-500:]
        return self.lack_of_room() or last_line

    def lack_of_room(self) -> str:
        folder, least = tempfile.gettempdir(), _LEAST_MB[self.port is not None]
        if shutil.disk_usage(folder).free > 1e6 * least:
            return ""
        return f"The temporary folder {folder} has under {least} MB free. Make room, or set TMPDIR to another."

    def close(self) -> None:
        self._stack.close()

"""Commands that a message suggests, and that the user may paste."""

import shlex
import subprocess
import sys


def for_the_shell(word: str) -> str:
    """Quote a word as this system's shell needs it."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)

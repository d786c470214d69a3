"""The commands that the README and the docs show."""

import re
import shlex

from tests.studies import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("data/**/README.md"))]


def commands_in(page):
    """Each command of a page's shell blocks, and each whole `hubplan` command in its text, as a list of words."""
    commands = []
    for block, inline in re.findall(r"(?s)```sh\n(.*?)```|`(hubplan \w+ [^`]+)`", page.read_text("utf-8")):
        if re.search(r"\b(FOLDER|STUDY|TABLE|FILE)\b", inline):  # it shows a form, and is no example
            continue
        for line in (block or inline).replace("\\\n", " ").splitlines():
            commands += [words for part in line.split(" && ") if (words := shlex.split(part, comments=True))]
    return commands


def documented(program):
    """Every command of one program that any page shows."""
    return [command for page in PAGES for command in commands_in(page) if command[0] == program]

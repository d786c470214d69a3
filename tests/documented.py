"""The commands that the README and the docs show, with the output that they show for them."""

import re
import shlex
from dataclasses import dataclass

from tests.studies import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("data/**/README.md"))]
_EXAMPLE = re.compile(r"(?s)```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?|`(hubplan \w+ [^`]+)`")


@dataclass
class Example:
    commands: list  # each a list of words
    exit_code: int  # of the last, if a comment gives one
    output: str


def examples_in(page):
    """Each shell block of a page, and each whole `hubplan` command in its text."""
    examples = []
    for block, output, inline in _EXAMPLE.findall(page.read_text("utf-8")):
        if re.search(r"\b(FOLDER|STUDY|TABLE|FILE)\b", inline):  # it shows a form, and is no example
            continue
        commands = [shlex.split(line, comments=True) for line in (block or inline).splitlines()]
        exit_code = re.search(r"# exits with (\d)", block)
        examples.append(Example(commands, int(exit_code[1]) if exit_code else 0, output))
    return examples


def documented(program):
    """Every command of one program that any page shows."""
    commands = [command for page in PAGES for example in examples_in(page) for command in example.commands]
    return [command for command in commands if command[0] == program]

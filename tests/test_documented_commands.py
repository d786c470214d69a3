"""Every command that the docs show works, in the order of its page, and prints what the page says.

The commands that need a Prefect server or a Dask cluster are taken from the same pages by `test_deployments.py` and
`test_cluster.py`.
"""

import re
import signal
import subprocess

import pytest

from tests.documented import PAGES, examples_in
from tests.flows.running import running, until
from tests.studies import ROOT

pytestmark = pytest.mark.slow
ELSEWHERE = ("prefect", "dask", "export")
INSTALLING = (
    "python -m venv .venv",
    "source .venv/bin/activate",
    "pip install .",
)  # as `make` and test_packaging.py do


def steady_lines(text):
    """The lines of an output, without what differs from run to run: ids, seconds and the last digits of a float."""
    text = re.sub(r"\d{8}-\d{6}-\d{6}", "RUN", text)
    text = re.sub(r"(?m) in [\d.]+ s$|(?<=\d) +\d+\.\d\d$|(?<=\.\d{2})0{9,}\d$", "", text)
    return [line for line in text.splitlines() if line.strip() not in ("", "...")]


def run_hubplan(arguments, hubplan, folder, exit_code=0):
    """Returns what the command printed."""
    if arguments[0] == "serve":
        with running("hubplan", *arguments, folder=folder) as serve:
            until(lambda: "Serving" in serve.log.read_text() or serve.poll() is not None)
            serve.send_signal(signal.SIGTERM)
            assert serve.wait(30) == 0
        return serve.log.read_text()
    done = hubplan(*arguments)
    assert done.code == exit_code, (arguments, done.out, done.err)
    return done.err + done.out


def run_command(command, hubplan, folder, exit_code):
    program, *arguments = command
    if program in ELSEWHERE or "--dask" in arguments or " ".join(command) in INSTALLING:
        return ""
    if program == "make":  # of its recipe, only hubplan's own commands are run here, and CI runs the rest
        recipe = subprocess.check_output(["make", "--dry-run", *arguments], cwd=ROOT, text=True)
        lines = re.findall(r"(?m)^\.venv/bin/hubplan (.*)", recipe)
        return "".join(run_hubplan(line.split(), hubplan, folder) for line in lines)
    assert program == "hubplan"
    return run_hubplan(arguments, hubplan, folder, exit_code)


@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)], ids=lambda page: page.stem)
def test_the_commands_of_a_page(page, hubplan, tmp_path, prefect_env):
    for example in examples_in(page):
        printed = ""
        for command in example.commands:
            exit_code = example.exit_code if command is example.commands[-1] else 0
            printed += run_command(command, hubplan, tmp_path, exit_code)
        lines = iter(steady_lines(printed))
        for shown in steady_lines(example.output):
            assert shown in lines, printed  # which also holds their order, since it uses the lines up

"""Every command that the docs show works, in the order of its page, from an empty folder.

Solves get shorter time limits than the docs give them. The commands that need a Prefect server or a Dask cluster are
taken from the same pages by `test_deployments.py` and `test_cluster.py`.
"""

import re
import shutil
import signal
import subprocess

import pytest

from tests.documented import PAGES, commands_in
from tests.flows.running import running, until
from tests.studies import ROOT

pytestmark = pytest.mark.slow
ELSEWHERE = ("prefect", "dask", "export")
SHORT_LIMITS = {"robust": "30", "stress": "20", "frontier": "3"}


def write_files_of(page, folder):
    """The study that the page spells out, and the national studies with a short time limit."""
    for name, content in re.findall(
        r"(?s)\n`(\w+\.(?:csv|yaml))` [^`]*?(?:`[^`\n]+`[^`]*?)*```\w+\n(.*?)```", page.read_text("utf-8")
    ):
        (folder / "mine").mkdir(exist_ok=True)
        (folder / "mine" / name).write_text(content, "utf-8")
    for name in ("iran-carrier", "iran-provinces"):  # a folder comes before the bundled study of its name
        settings = shutil.copytree(ROOT / "data" / "raw" / name, folder / name) / "study.yaml"
        settings.write_text(re.sub(r"time_limit: \d+", "time_limit: 3", settings.read_text("utf-8")), "utf-8")


def run_hubplan(arguments, hubplan, folder, code=0):
    if arguments[0] == "serve":
        with running("hubplan", *arguments, folder=folder) as serve:
            until(lambda: "Serving" in serve.log.read_text() or serve.poll() is not None)
            serve.send_signal(signal.SIGTERM)
            assert serve.wait(30) == 0
        return
    if arguments[0] == "init" and (folder / arguments[1]).exists():  # the page shows several ways to start
        arguments = ["init", folder / "others" / str(len(list(folder.glob("others/*")))), *arguments[2:]]
    if arguments[0] in SHORT_LIMITS and "--time-limit" not in arguments:
        arguments = [*arguments, "--time-limit", SHORT_LIMITS[arguments[0]]]
    done = hubplan(*arguments)
    assert done.code == code, (arguments, done.out, done.err)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands_in(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_the_commands_of_a_page(page, hubplan, tmp_path, prefect_env):
    write_files_of(page, tmp_path)
    for program, *arguments in commands_in(page):
        if program in ELSEWHERE or "--dask" in arguments:
            continue
        if program == "hubplan":
            said = re.search(rf"{re.escape(' '.join(arguments))} +#.*exits with (\d)", page.read_text("utf-8"))
            run_hubplan(arguments, hubplan, tmp_path, int(said[1]) if said else 0)
        elif program == "make":  # of its recipe, only hubplan's own commands are run: CI runs the rest
            recipe = subprocess.check_output(["make", "--dry-run", *arguments], cwd=ROOT, text=True)
            for line in re.findall(r"(?m)^\.venv/bin/hubplan (.*)", recipe):
                run_hubplan(line.split(), hubplan, tmp_path)
        else:  # `make` and test_packaging.py install the project
            assert " ".join([program, *arguments]) in (
                "python -m venv .venv",
                "source .venv/bin/activate",
                "pip install .",
            )

"""The docs' examples run, and their tables name everything that is public."""

import re
import subprocess
import sys

import duckdb
import pytest
import yaml

from model.check import rules as checked
from model.milp import rules as formulated
from tests.studies import ROOT
from tools import reference
from tools.result_tables import result_tables
from warehouse.query import describe_views
from warehouse.store import Warehouse


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def examples(name, language):
    found = re.findall(rf"(?s)```{language}\n(.*?)```", page(name))
    assert found
    return found


@pytest.mark.parametrize("query", examples("sql", "sql"))
def test_the_example_queries(stored, hubplan, query):
    assert hubplan("sql", query, "--format", "json", "--warehouse", stored).json


def test_reading_a_warehouse_without_hubplan(stored, monkeypatch):
    monkeypatch.chdir(stored.parent.parent)
    (query,), (program,), names = examples("operations", "sql"), examples("operations", "python"), {}
    exec(program, names)
    assert (len(duckdb.connect().execute(query).fetchall()), len(names["scenarios"])) == (22, 18)


@pytest.mark.slow
def test_the_python_example(tmp_path):
    program = "".join(examples("python", "python"))
    output = "".join(examples("python", "text"))
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, output, "")


@pytest.mark.parametrize("name", reference.pages())
def test_the_reference_is_what_the_code_gives(name):
    text = reference.pages()[name]
    assert (reference.FOLDER / name).read_text("utf-8") == text, "Run `make reference`."
    assert "|  |\n" not in text, "Something has no description."


def test_the_reference_has_every_result_column(stored):
    results = {view: set(columns.split(", ")) for view, columns in describe_views(Warehouse(stored)) if "." not in view}
    keys = {"study", "run_id", "scenario"}
    assert {view: columns - keys for view, columns in results.items()} == {
        view: set(columns) for view, (_, columns) in result_tables().items()
    }


def test_the_citation_has_the_version(hubplan):
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
    assert hubplan("--version").out == f"hubplan {cited}\n"


def rows(text):
    return [
        [cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines() if line.startswith("| ")
    ]


def test_each_rule_has_one_name_in_the_docs_and_the_engines():
    header, *table = rows(page("adding-a-rule"))
    described = rows(page("model").partition("## Rules")[2].partition("## Cost")[0])
    names = {rule.__name__ for rule in (*checked.RULES, *formulated.RULES)}
    assert {row[0].strip("`") for row in table} == names == set(re.findall(r"`(\w+)`", str([r[0] for r in described])))
    for rule, *homes in table:
        for engine, home in zip(header[1:], homes, strict=True):
            if home.endswith(".py`"):
                source = (ROOT / engine.split("`")[1] / home.strip("`")).read_text("utf-8")
                assert f"def {rule.strip('`')}(" in source or rule in source.partition("\n")[0], (rule, engine)


def test_the_source_files_and_pages_that_the_docs_name_exist():
    for path in (*ROOT.glob("docs/**/*.md"), ROOT / "README.md", ROOT / "CONTRIBUTING.md"):
        text = path.read_text("utf-8")
        named = re.findall(r"`((?:model|transforms|flows|report|warehouse|hubplan|tests)/[\w/.]*)`", text)
        missing = [name for name in named if not (ROOT / name).exists()]
        missing += [name for name in re.findall(r"\]\((?!https:)([\w/.-]+)", text) if not (path.parent / name).exists()]
        assert missing == [], path.name


def test_the_tutorial_shows_the_files_of_its_study():
    shown = dict(re.findall(r"(?s)\n`(\w+\.(?:csv|yaml))` .*?```\w+\n(.*?)```", page("tutorial")))
    files = [path for path in (ROOT / "data" / "raw" / "five-towns").iterdir() if path.suffix != ".md"]
    assert shown == {path.name: path.read_text("utf-8") for path in files}


@pytest.mark.slow
def test_the_report_that_the_tutorial_ends_with(hubplan, tmp_path, prefect_env, browse):
    assert hubplan("init", "mine", "--from", "five-towns").code == hubplan("robust", "mine").code == 0
    report = browse(tmp_path / re.search(r"Open `(.*?)`", page("tutorial"))[1])
    assert report.inner_text("h1").startswith("One network serves all 3 scenarios")

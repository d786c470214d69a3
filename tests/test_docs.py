"""The docs' examples run, and their tables name everything that is public."""

import re
import subprocess
import sys

import duckdb
import pytest

from model.check import rules as checked
from model.milp import rules as formulated
from model.problem.parameters import Parameters, SolverSettings
from tests.studies import ROOT
from transforms.common.schema import TABLES
from warehouse.query import describe_views
from warehouse.store import Warehouse


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def examples(name, language):
    found = re.findall(rf"(?s)```{language}\n(.*?)```", page(name))
    assert found
    return found


@pytest.mark.parametrize("query", examples("results", "sql"))
def test_the_example_queries(stored, hubplan, query):
    assert hubplan("sql", query, "--format", "json", "--warehouse", stored).json


def test_reading_a_warehouse_without_hubplan(stored, monkeypatch):
    monkeypatch.chdir(stored.parent.parent)
    (query,), (program,), names = examples("operations", "sql"), examples("operations", "python"), {}
    exec(program, names)
    assert (len(duckdb.connect().execute(query).fetchall()), len(names["scenarios"])) == (22, 18)


@pytest.mark.slow
def test_the_python_example(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", examples("python", "python")[0]], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "optimal 51426909735" in done.stdout, done.stderr


def test_every_column_table_and_setting_is_documented(stored):
    results = {view: columns for view, columns in describe_views(Warehouse(stored)) if "." not in view}
    for name, words in (
        ("results", [*results, *", ".join(results.values()).split(", ")]),
        ("study", [*Parameters.model_fields, *SolverSettings.model_fields, *TABLES]),
        ("study", [column for table in TABLES.values() for column in table.names]),
    ):
        assert [word for word in words if f"`{word}`" not in page(name)] == []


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
    for path in (*ROOT.glob("docs/*.md"), ROOT / "README.md"):
        text = path.read_text("utf-8")
        named = re.findall(r"`((?:model|transforms|flows|report|warehouse|tests)/[\w/.]*)`", text)
        missing = [name for name in named if not (ROOT / name).exists()]
        missing += [name for name in re.findall(r"\]\((?!https:)([\w/.-]+)", text) if not (path.parent / name).exists()]
        assert missing == [], path.name


@pytest.mark.slow
def test_the_worked_example(hubplan, tmp_path, prefect_env, browse):
    (tmp_path / "mine").mkdir()
    for name, content in re.findall(r"(?s)\n`(\w+\.(?:csv|yaml))` .*?```\w+\n(.*?)```", page("own-data")):
        (tmp_path / "mine" / name).write_text(content, "utf-8")
    commands = [line.split() for block in examples("own-data", "sh") for line in block.splitlines()]
    printed = {command[1]: hubplan(*command[1:]) for command in commands}
    assert [done.err for done in printed.values() if done.code or "warning:" in done.err] == []
    assert "8 rows with 5,000 parcels on 3 days" in printed["check"].err
    assert "It is proved that none does better" in printed["robust"].out and (tmp_path / "plan.xlsx").exists()
    report = browse(tmp_path / re.search(r"Open `(.*?)`", page("own-data"))[1])
    assert report.inner_text("h1").startswith("One network serves all 3 scenarios")

import gzip
import io
import logging
import sys
import tempfile
import zipfile

import openpyxl
import pytest

from tests.studies import THREE_TOWNS
from tests.transforms.sources.reading import ATTEMPTS, DEMAND, FLOWS, everything_kept, failure, flows, read, study_with
from transforms.common import sizes
from transforms.common.findings import InputError
from transforms.deriving.inputs import read_inputs
from transforms.sources.fetching import fetch_sources

HEADER = "origin,destination,parcels\n"
TRANSIENT = [429, 500, 503, "reset", "truncate", "broken chunks", "truncated gzip"]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return data.getvalue()


@pytest.mark.parametrize("fault", [*TRANSIENT, "gzip"])
def test_a_passing_fault_is_overcome(tmp_path, http_server, fault):
    assert flows(read(tmp_path, demand=http_server.put("d.csv", DEMAND, [fault] * (ATTEMPTS - 1)))) == FLOWS


@pytest.mark.parametrize("fault", TRANSIENT)
def test_a_lasting_fault_leaves_one_error_and_no_file(tmp_path, http_server, fault):
    url = http_server.put("d.csv", DEMAND, [fault] * ATTEMPTS)
    downloads = tmp_path / "downloads"
    downloads.mkdir()
    (error,) = fetch_sources(study_with(tmp_path, demand=url), downloads, pauses=(0, 0)).errors
    assert url in error.message
    assert "in 3 attempts" in error.message
    assert list(downloads.iterdir()) == []


@pytest.mark.parametrize("status", [204, 206, 400, 401, 403, 404])
def test_a_refusal_is_not_tried_again(tmp_path, http_server, status):
    assert f"HTTP {status}" in failure(tmp_path, demand=http_server.put("d.csv", DEMAND, [status]))
    assert len(http_server.requests) == 1


def test_a_stalled_download_times_out(tmp_path, http_server):
    url = http_server.put("d.csv", DEMAND, ["stall"] * ATTEMPTS)
    assert "timed out, in 3 attempts" in failure(tmp_path, demand={"file": url, "timeout": 0.1})


def test_a_server_that_is_down(tmp_path, closed_port):
    error = failure(tmp_path, demand=f"http://ann:hunter2@{closed_port}/d.csv?key=hunter2")
    assert f"http://ann:***@{closed_port}/d.csv?key=*** could not be reached, in 3 attempts" in error


@pytest.mark.parametrize("page", ["\ufeff\n<!DOCTYPE html><p>Log in", "<HTML>origin,destination", "<?xml?><Error/>"])
@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_a_login_page_is_no_table(tmp_path, http_server, page, keys):
    assert "is a web page" in failure(tmp_path, demand={"file": http_server.put("d.csv", page), **keys})


@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_an_answer_that_repeats_the_token(tmp_path, http_server, keys):
    url = http_server.put("d.csv", "error,detail\nbad token,hunter2hunter2\n")
    assert "hunter2" not in failure(tmp_path, demand={"file": f"{url}?token=hunter2hunter2", **keys})


@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_secrets_are_used_and_not_kept(tmp_path, http_server, monkeypatch, caplog, keys):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("PASSWORD", "hunter2@/%41")
    http_server.require("ann", "hunter2@/%41")
    http_server.put("real.csv", DEMAND, [503])
    http_server.redirects["/d.csv"] = "/real.csv?signature=hunter2"
    url = f"http://ann:${{PASSWORD}}@{http_server.address}/d.csv?key=hunter2"
    inputs = read(tmp_path, demand={"file": url, **keys})
    assert flows(inputs) == FLOWS
    assert http_server.requests[0] == "/d.csv?key=hunter2"
    assert "hunter2" not in everything_kept(inputs) + caplog.text


@pytest.mark.parametrize("pattern", ["logs/*/*.csv*", "logs/**/*.csv*", "logs/**"])
def test_patterns_and_local_files_mix(tmp_path, http_server, pattern):
    first = http_server.put("logs/2024/week 1.csv", HEADER + "A,C,3\n")
    http_server.put("logs/2025/week 2.csv.gz", gzip.compress(f"{HEADER}A,C,7\n".encode()))
    http_server.put("logs/2025/~$lock.csv", "litter")
    (tmp_path / "own.csv").write_text(HEADER + "C,A,4\n")
    inputs = read(tmp_path, demand={"file": [first, "own.csv", http_server.url(pattern)], "combine": "sum"})
    assert flows(inputs) == FLOWS
    assert [name for (name,) in inputs.workspace.database.execute("SELECT file FROM inputs.log_files").fetchall()] == [
        http_server.url("logs/2024/week 1.csv"),
        "own.csv",
        http_server.url("logs/2025/week 2.csv.gz"),
    ]


def test_a_pattern_without_files(tmp_path, http_server):
    http_server.put("logs/a.txt", "")
    assert "matches no file" in failure(tmp_path, demand=http_server.url("logs/*.csv"))
    assert "index page" in failure(tmp_path, demand=http_server.url("other/*.csv"))


def test_an_archive_by_member_and_by_chain(tmp_path, http_server):
    url = http_server.put("all.zip", zipped(d=DEMAND, c=THREE_TOWNS["costs.csv"], n=THREE_TOWNS["nodes.csv"]))
    tables = {
        "demand": {"file": url, "member": "d.csv"},
        "costs": f"zip://c.csv::{url}",
        "nodes": f"zip://n*.csv::simplecache::{url}",
    }
    assert flows(read(tmp_path, **tables)) == FLOWS
    assert len(http_server.requests) == 1


def test_one_workbook_is_downloaded_once(tmp_path, http_server):
    workbook = openpyxl.Workbook()
    tables = ("nodes", "hubs", "demand", "costs")
    for table in tables:
        sheet = workbook.create_sheet(table)
        for line in THREE_TOWNS[f"{table}.csv"].splitlines():
            sheet.append(line.split(","))
    data = io.BytesIO()
    workbook.save(data)
    assert flows(read(tmp_path, **dict.fromkeys(tables, http_server.put("export", data.getvalue())))) == FLOWS
    assert len(http_server.requests) == 1


@pytest.mark.parametrize("fault", [None, "gzip"])
def test_the_size_limit_holds_for_tables_and_not_for_logs(tmp_path, http_server, monkeypatch, fault):
    monkeypatch.setattr(sizes, "FILE", sizes.Limit(1000, "bytes", ""))
    url = http_server.put("d.csv", HEADER + "A,C,1\n" * 1000, [fault])
    assert "limit of 1,000" in failure(tmp_path, demand=url)
    assert fetch_sources(study_with(tmp_path, demand={"file": url, "combine": "sum"}), tmp_path).errors == []


def test_errors_come_together_and_downloads_are_removed(tmp_path, http_server, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    tables = {"demand": http_server.put("d.csv", DEMAND), "costs": http_server.url("c.csv"), "hubs": "absent.csv"}
    with pytest.raises(InputError, match=r"(?s)HTTP 404.*absent\.csv"):
        read_inputs(study_with(tmp_path / "study", **tables))
    assert list(scratch.iterdir()) == []


def test_a_missing_back_end_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gcsfs", None)
    assert "pip install gcsfs" in failure(tmp_path, demand="gs://bucket/d.csv")
    assert "scheme htps, which is not known" in failure(tmp_path, demand="htps://ann:hunter2@host/d.csv")


def test_another_back_end(tmp_path):
    (tmp_path / "d.csv").write_text(DEMAND)
    assert flows(read(tmp_path / "study", demand=f"{tmp_path.as_uri()}/*.csv")) == FLOWS

"""Inputs that are too large are refused before the work that they would cause."""

import gzip
import io
from dataclasses import replace

import openpyxl
import pytest

from tests.files import as_zip
from tests.studies import THREE_TOWNS, errors_of, write_study
from transforms.common import sizes

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 9}]\n" for k in range(12))
AXIS = str(list(range(1, 200)))


def with_a_stray_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = "origin"
    book.active["XFD1048576"] = 1
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("changes", "unit"),
    [
        ({"study": LAUGHS}, "values once its aliases are expanded"),
        (
            {"study": f"grid: {{demand_scale: {AXIS}, trunk_factor: {AXIS}, collect_factor: {AXIS}}}"},
            "7,880,599 scenarios",
        ),
        ({"nodes": "node\n" + "".join(f"n{k}\n" for k in range(5001))}, "5,001 nodes"),
        ({"demand": None, "demand_xlsx": with_a_stray_cell()}, "cells"),
        ({"demand": b"\n" * 25_000_001}, "rows"),
    ],
    ids=["aliases", "grid", "nodes", "cells", "rows"],
)
def test_too_much_is_refused(tmp_path, changes, unit):
    (error,) = errors_of(tmp_path, **changes)
    assert unit in error and "than the limit of" in error


def test_a_huge_file_is_not_opened(tmp_path):
    with (write_study(tmp_path) / "distances.csv").open("wb") as file:
        file.truncate(sizes.FILE.most + 1)
    assert "1,000,000,001 bytes" in errors_of(tmp_path)[0]


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: as_zip({"demand.csv": text})])
def test_an_archive_is_measured_before_it_is_unpacked(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(sizes, "UNZIPPED", replace(sizes.UNZIPPED, most=1000))
    assert "when unzipped" in errors_of(tmp_path, demand=pack(THREE_TOWNS["demand.csv"].encode() + b"\n" * 1000))[0]

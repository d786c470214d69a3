"""The quick reader for large files gives the cells that the general one does."""

import random

import pytest

from transforms.common.findings import Findings, InputError, Place
from transforms.reading import text
from transforms.study.keys import Source

CELLS = ["", "007", " a ", "NA", "NULL", "ساری", '"x,y"', '"say ""hi"""', 'a"b', '""', "1.5", '"a"b']
RARE = ['"two\nlines"', ' "x,y"', '"open', "a,b", "\n", "\0"]


def read(data, monkeypatch, large):
    """The filled cells by row, or the message of the refusal. Arrow is tried on a text of `large` bytes or more."""
    monkeypatch.setattr(text, "_LARGE_BYTES", large)
    try:
        return text.text_grid(data, Source(separator=","), (), 3, Place(), Findings()).without_blanks().head
    except InputError as error:
        return str(error)


@pytest.mark.slow
def test_both_agree(monkeypatch):
    rng = random.Random(0)
    accepted = 0
    split_by_arrow = 0
    for _ in range(250):
        end = rng.choice(["\n", "\r\n", "\r"])
        rows = [",".join(rng.choice(RARE if rng.random() < 0.05 else CELLS) for _ in range(3)) for _ in range(4)]
        data = (end.join(["a,b,c", *rows]) + end * rng.randrange(3)).encode()
        general = read(data, monkeypatch, 10**6)
        assert general == read(data, monkeypatch, 0), data
        if isinstance(general, dict):
            accepted += 1
        if text._split_rectangle(data, ",") is not None:
            split_by_arrow += 1
    assert accepted > 200  # two refusals would agree too
    assert 50 < split_by_arrow < 250

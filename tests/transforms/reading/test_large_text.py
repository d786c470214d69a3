"""The quick reader for large files gives the cells that the general one does."""

import random

from transforms.common.findings import Findings, InputError, Place
from transforms.reading import text
from transforms.study.keys import Source

CELLS = ["", "007", " a ", "NA", "NULL", "ساری", '"x,y"', '"say ""hi"""', 'a"b', '""', "1.5", '"a"b']
RARE = ['"two\nlines"', ' "x,y"', '"open', "a,b", "\n", "\0"]


def read(data, monkeypatch, large):
    monkeypatch.setattr(text, "_LARGE_BYTES", large)
    try:
        return text.text_grid(data, Source(separator=","), (), 3, Place(), Findings()).without_blanks().head
    except InputError as error:
        return str(error)


def test_both_agree(monkeypatch):
    rng, quick = random.Random(0), 0
    for _ in range(250):
        end = rng.choice(["\n", "\r\n", "\r"])
        rows = [",".join(rng.choice(RARE if rng.random() < 0.05 else CELLS) for _ in range(3)) for _ in range(4)]
        data = (end.join(["a,b,c", *rows]) + end * rng.randrange(3)).encode()
        assert read(data, monkeypatch, 10**6) == read(data, monkeypatch, 0), data
        quick += text._rectangle(data, ",") is not None
    assert 50 < quick < 250

import logging
import traceback

import pytest

from tests.studies import errors_of, write_study
from transforms.common.findings import InputError, Place
from transforms.common.secrets import expand, scrub, shown
from transforms.sources.quiet import libraries_silenced
from transforms.study.loading import load_study


@pytest.mark.parametrize(
    ("written", "value", "expanded"),
    [
        ("${X}/a.csv", "/my data", "/my data/a.csv"),
        ("https://u:${X}@h/a@b.csv", "p@/%41:", "https://u:p%40%2F%2541%3A@h/a@b.csv"),
        ("https://${X}@h/a", "u:p@ss", "https://u:p%40ss@h/a"),
        ("https://h:80/${X}/a@b", "c/d", "https://h:80/c/d/a@b"),
        ("https://h/a?sig=${X}", "a+b&c%2B", "https://h/a?sig=a%2Bb%26c%2B"),
        ("https://h/a?${X}", "a=1&b=2", "https://h/a?a=1&b=2"),
        ("postgresql://h/d?password=${X}", "%41", "postgresql://h/d?password=%2541"),
        ("zip://a.csv::https://u:${X}@h/z", "/", "zip://a.csv::https://u:%2F@h/z"),
        ("${X}", "postgresql://u:p@ss@h/d", "postgresql://u:p%40ss@h/d"),
        ("${X}", "${X}", "${X}"),
        ("cost $X.csv", "1", "cost $X.csv"),
    ],
)
def test_a_value_is_encoded_as_its_position_requires(monkeypatch, written, value, expanded):
    monkeypatch.setenv("X", value)
    assert expand(written, Place()) == expanded


def test_unset_variables_are_named():
    with pytest.raises(InputError, match="NO_SUCH_USER, NO_SUCH_KEY are not set"):
        expand("https://${NO_SUCH_USER}:${NO_SUCH_KEY}@h/", Place())


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("https://u:secret@h:8/a.csv", "https://u:***@h:8/a.csv"),
        ("https://u:s@e/c#r?et@h/a.csv", "https://u:***@h/a.csv"),
        ("https://me@mail.org:secret@h/a", "https://***@mail.org:***@h/a"),
        ("https://secret@h/a", "https://***@h/a"),
        ("https://h/a?X-Amz-Signature=secret&k=${K}", "https://h/a?X-Amz-Signature=***&k=${K}"),
        ("https://h/a?secretsecret", "https://h/a?***"),
        ("${BASE}/a?token=secret", "${BASE}/a?token=***"),
        ("zip://*.csv::s3://k:secret@b/z", "zip://*.csv::s3://k:***@b/z"),
        ("host=h password=secret user=u", "host=h password=*** user=u"),
        ("postgresql://u:${P}@h:${PORT}/d", None),
        ("http://[::1]:80/a.csv", None),
        ("s3://b/2024-0?.csv", None),
        ("sqlite:///C:/a.db", None),
        ("zip://a.csv::all.zip", None),
        ("R&D=1/a?.csv", None),
    ],
)
def test_what_is_shown(written, expected):
    assert shown(written) == (expected or written)
    assert shown(shown(written)) == shown(written)


def test_a_librarys_message_is_scrubbed(monkeypatch):
    monkeypatch.setenv("P", "p@ss word")
    monkeypatch.setenv("DB", "postgresql://ann:hunter2@inner.example/sales")
    monkeypatch.setenv("N", "1")
    written = ["https://u:${P}@h/${N}?sig=0123456789&format=csv", "${DB}"]
    message = "401 csv p%40ss%20word, 'p@ss word' 0123456789 1 for ann at inner.example; see 'https://o/x?key=other'"
    assert scrub(message, written) == "401 csv ${P}, '${P}' *** ${N} for *** at ***; see 'https://o/x?key=***'"


@pytest.mark.parametrize(
    "text",
    [
        "tables: https://u:hunter2@h/a",
        "tables: {demand: ['https://u:hunter2@h/a', 'https://h/b?key=hunter2']}",
        "tables: {demand: {file: {url: h, key: hunter2}}}",
        "tables: {demand: {database: [hunter2], query: x}}",
        "tables: {demand: {file:https://u:hunter2@h/a}}",
        "tables: {demand: {database: postgresql://u:hunter2,hunter2@h/d}}",
        "tables: {demand: {scale: 'https://u:hunter2@h/a'}}",
        "https://u:hunter2@h/a: 1",
    ],
)
def test_a_faulty_setting_is_not_repeated(tmp_path, text):
    errors = errors_of(tmp_path, study=text)
    assert errors
    assert "hunter2" not in str(errors)


@pytest.mark.parametrize("text", ["file: 'https://u:hunter2@h/a", "file: {a: https://h/a?k=hunter2}", "a: *hunter2"])
def test_a_line_that_is_not_yaml_is_not_repeated(tmp_path, text):
    with pytest.raises(InputError, match="not valid YAML") as caught:
        load_study(write_study(tmp_path, study=text))
    assert caught.value.__context__ is None
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_logging_is_as_before_afterwards(caplog):
    factory = logging.getLogRecordFactory()
    with libraries_silenced():
        logging.getLogger("some.driver").warning("during")
    logging.getLogger("some.driver").warning("after")
    assert caplog.messages == ["after"]
    assert logging.getLogRecordFactory() is factory

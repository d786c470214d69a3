import codecs
import io
from dataclasses import replace

import pandas as pd
import pytest

from hubplan import accepting
from tests.studies import THREE_TOWNS, inputs_of, write_study
from transforms.common.findings import Finding, InputError, Place
from transforms.study.choices import open_choices, with_choice
from transforms.study.yaml_text import parse_yaml


def chose(settled_by, table="hubs", file="hubs.csv"):
    return Finding("notice", Place(file), "Took it.", table=table, is_choice=True, settled_by=settled_by)


def edited(text, *lines):
    choices, skipped = open_choices(map(chose, lines), parse_yaml(text, "").content)
    assert skipped == []
    for choice in choices:
        text = with_choice(text, choice)
    return text


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "tables:\n  hubs:\n    sheet: NO\n"),
        ("# Only a remark", "# Only a remark\ntables:\n  hubs:\n    sheet: NO\n"),
        ("name: 0207 # ours\r\n", "name: 0207 # ours\r\ntables:\r\n  hubs:\r\n    sheet: NO\r\n"),
        ("tables: ~ # none\nname: 'x'\n", "tables: # none\n  hubs:\n    sheet: NO\nname: 'x'\n"),
        ("tables:\n  hubs:\n", "tables:\n  hubs:\n    sheet: NO\n"),
        (
            "tables:\n    hubs: ${DATA}/a,b.csv  # new\t\n\n# Money\ncurrency: €\n",
            "tables:\n    hubs:\n        file: ${DATA}/a,b.csv  # new\t\n        sheet: NO\n\n# Money\ncurrency: €\n",
        ),
        ("tables:\n  hubs:\n    'a.csv'\n", "tables:\n  hubs:\n    file: 'a.csv'\n    sheet: NO\n"),
        (
            "tables:\n  hubs:\n    file:\n    - a.csv\n    # b.csv\n  nodes: n.csv\n",
            "tables:\n  hubs:\n    file:\n    - a.csv\n    sheet: NO\n    # b.csv\n  nodes: n.csv\n",
        ),
        (
            "tables:\n  nodes:\n    query: |\n      SELECT 1\n\nname: x\n",
            "tables:\n  nodes:\n    query: |\n      SELECT 1\n  hubs:\n    sheet: NO\n\nname: x\n",
        ),
        ("tables: {hubs: { file: a.csv, }}\n", "tables: {hubs: { file: a.csv, sheet: NO, }}\n"),
        ("tables: {hubs: {}}\n", "tables: {hubs: {sheet: NO}}\n"),
        ('{"tables": {"hubs": "a.csv"}}\n', '{"tables": {"hubs": {file: "a.csv", sheet: NO}}}\n'),
        ('{"tables": null}\n', '{"tables": {hubs: {sheet: NO}}}\n'),
        (
            "tables:\n  nodes: &a a.xlsx\n  hubs: *a\n",
            "tables:\n  nodes: &a a.xlsx\n  hubs:\n    file: *a\n    sheet: NO\n",
        ),
    ],
)
def test_a_key_is_added_and_all_else_stays_as_typed(before, after):
    assert edited(before, "sheet: NO") == after
    assert edited(after, "sheet: NO") == after


def test_columns_are_merged():
    lines = ("columns: {tier: Kind}", 'columns: {level: "0207", node: Site}')
    start = "tables:\n  hubs:\n    columns:"
    assert edited("", *lines) == f'{start} {{tier: Kind, level: "0207", node: Site}}\n'
    in_block = f"{start}\n      node: Site # theirs\n"
    assert edited(in_block, *lines) == f'{in_block}      tier: Kind\n      level: "0207"\n'


@pytest.mark.parametrize(
    "text",
    [
        "tables:\n  hubs: &same {file: a.xlsx}\n  nodes: *same\n",
        "tables:\n  nodes: &same {columns: {node: Site}}\n  hubs: {<<: *same}\n",
    ],
)
def test_keys_that_tables_share_are_not_changed(text):
    assert edited(text, "columns: {tier: Kind}") is None


def test_the_users_keys_and_files_that_disagree_are_left_alone():
    findings = [chose("sheet: New"), chose("decimal: ','", file="a.csv"), chose("decimal: .", file="b.csv")]
    choices, skipped = open_choices([*findings, chose("")], {"tables": {"hubs": {"sheet": "N*"}}})
    assert choices == []
    assert [item.reason for item in skipped] == [
        "the study sets that key already",
        'the table is not read in one way: a.csv needs `decimal: ","`, b.csv needs `decimal: "."`',
    ]


def test_only_choices_that_change_no_figure_are_written(tmp_path):
    text = "name: towns # ours\n"
    inputs = inputs_of(tmp_path, study=codecs.BOM_UTF8 + text.encode())
    real = (tmp_path / "study.yaml").rename(tmp_path / "real.txt")
    real.chmod(0o600)
    (tmp_path / "study.yaml").symlink_to(real)
    findings = [chose("scale: 2", "demand"), chose("decimal: ."), chose("shet: x")]
    acceptance = accepting.accept_choices(inputs.with_history(findings))
    assert real.read_bytes() == codecs.BOM_UTF8 + f'{text}tables:\n  hubs:\n    decimal: "."\n'.encode()
    assert real.stat().st_mode & 0o777 == 0o600
    differs, refused = (item.reason for item in acceptance.skipped)
    assert "read differently" in differs and "'shet' is not a known key" in refused
    assert not list(tmp_path.glob(".*"))


def test_an_edit_during_the_check_is_not_lost(tmp_path, monkeypatch):
    inputs = inputs_of(tmp_path).with_history([chose("decimal: .")])

    def read_while_edited(study):
        study.file.write_text("name: edited\n")
        return inputs

    monkeypatch.setattr(accepting, "read_inputs", read_while_edited)
    with pytest.raises(InputError, match="changed while"):
        accepting.accept_choices(inputs)
    assert (tmp_path / "study.yaml").read_text() == "name: edited\n"


def test_a_bundled_study_is_refused(hubplan):
    done = hubplan("check", "five-towns", "--accept")
    assert done.code == 2 and "hubplan init FOLDER --from five-towns" in done.err


def test_the_command_says_what_it_wrote_and_then_writes_nothing(hubplan, tmp_path, monkeypatch):
    from hubplan.commands import inputs as command

    def load_with_choice(name):
        return replace(load_study(name), findings=(chose("decimal: ."),))

    load_study = command.load_study
    monkeypatch.setattr(command, "load_study", load_with_choice)
    file = write_study(tmp_path / "s") / "study.yaml"
    assert hubplan("check", "s").code == 0 and file.read_text() == THREE_TOWNS["study.yaml"]
    first = hubplan("check", "s", "--accept")
    assert first.out.startswith('Wrote 1 choice into study.yaml:\n  `decimal: "."` under `tables: hubs:`\n')
    written = file.stat()
    assert hubplan("check", "s", "--accept").out.startswith("study.yaml is unchanged")
    assert (file.stat().st_ino, file.stat().st_mtime_ns) == (written.st_ino, written.st_mtime_ns)


def test_the_readers_own_choices_are_written(hubplan, tmp_path):
    workbook = io.BytesIO()
    with pd.ExcelWriter(workbook) as writer:
        pd.DataFrame({"remark": ["Draft"]}).to_excel(writer, sheet_name="Notes", index=False)
        pd.read_csv(io.StringIO(THREE_TOWNS["hubs.csv"])).to_excel(writer, sheet_name="Hubs", index=False)
    folder = write_study(
        tmp_path / "s",
        study="tables:\n  hubs: sites.xlsx # from finance\n  demand: {combine: sum, per_day: mean}\n",
        hubs=None,
        sites_xlsx=workbook.getvalue(),
        nodes="node,aliases\nA,Köln\nB,München|Gießen\nC,Düsseldorf\n".encode("cp1252"),
        demand="origin,destination,parcels,date\nA,C,10,03/04/2026\nC,A,4,13/04/2026\n",
    )
    assert hubplan("check", "s", "--accept").code == 0
    text = (folder / "study.yaml").read_text()
    tables = parse_yaml(text, "").content["tables"]
    assert (tables["hubs"], tables["demand"]["date_order"]) == ({"file": "sites.xlsx", "sheet": "Hubs"}, "day-first")
    assert codecs.lookup(tables["nodes"]["encoding"]).name == "cp1252" and "# from finance" in text
    again = hubplan("check", "s", "--accept")
    assert again.out.startswith("study.yaml is unchanged") and "Did not write" not in again.err

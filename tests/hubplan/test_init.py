import pytest

from tests.studies import rows_of, write_study
from transforms.deriving.inputs import read_inputs
from transforms.output.fingerprint import dataset_hash
from transforms.study.loading import load_study


def read(study):
    return read_inputs(load_study(study))


@pytest.mark.sampled(2)
@pytest.mark.parametrize("source", ["north-iran", "iran-provinces"])
def test_a_workbook_gives_the_same_network(hubplan, tmp_path, source):
    assert hubplan("init", "mine", "--excel", "--from", source).code == 0
    assert not list((tmp_path / "mine").glob("*.csv"))
    assert dataset_hash(read("mine").dataset) == dataset_hash(read(source).dataset)
    assert [s.name for s in read("mine").study.scenarios] == [s.name for s in read(source).study.scenarios]


def test_a_workbook_keeps_text_as_text_and_the_keys_that_still_apply(hubplan, tmp_path):
    study = "tables:\n  demand:\n    file: flows.csv\n\n    scale: 3\nparameters: {small_hubs: 1}\n"
    nodes = "node,code,aliases\n=1+1,007,A\n<r>B</r>,,B\nC,,\n"
    write_study(tmp_path / "s", study=study, nodes=nodes, demand=None, flows="origin,destination,parcels\nA,C,10\n")
    assert hubplan("init", "mine", "--excel", "--from", "s").code == 0
    assert dataset_hash(read("mine").dataset) == dataset_hash(read("s").dataset)
    assert rows_of(read("mine"), "nodes", "node, code")[0] == ("=1+1", "007")
    assert read("mine").study.base.parameters.small_hubs == (1, 1)


def test_a_country_from_the_gazetteer(hubplan):
    assert hubplan("init", "mine", "--country", "tr", "--places", "12").code == 0
    inputs = read("mine")
    assert (inputs.study.name, len(inputs.dataset.nodes), inputs.findings) == ("mine", 12, ())
    assert "Ankara" in inputs.dataset.nodes


def test_an_unknown_country_leaves_no_folder(hubplan, tmp_path):
    assert "which is DE?" in hubplan("init", "mine", "--country", "Germny").err
    assert not (tmp_path / "mine").exists()

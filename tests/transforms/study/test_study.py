"""The settings and scenarios of study.yaml, and the messages for its faults."""

import pytest

from tests.studies import errors_of, write_study
from transforms.common.findings import InputError
from transforms.study.loading import load_study


def study_of(tmp_path, text):
    return load_study(write_study(tmp_path / "mine", study=text))


def test_an_empty_file_is_a_study_named_after_its_folder(tmp_path):
    study = study_of(tmp_path, "")
    assert (study.name, [scenario.name for scenario in study.scenarios]) == ("mine", ["base"])


def test_names_are_text_and_exponents_are_numbers(tmp_path):
    study = study_of(tmp_path, "name: 0207\nscenarios: {NO: {}, 1.10: }\nsolver: {gap: 1e-7}")
    assert (study.name, [s.name for s in study.scenarios], study.solver.gap) == ("0207", ["NO", "1.10"], 1e-7)


def test_a_grid_is_every_combination_applied_to_the_base(tmp_path):
    text = (
        "parameters: {trunk_factor: 0.5}\nscenarios: {a: {}}\ngrid: {demand_scale: [0.9, 1.0], small_hubs: [8, [8, 9]]}"
    )
    scenarios = study_of(tmp_path, text).scenarios
    assert [scenario.name for scenario in scenarios] == [
        "a",
        "demand_scale=0.9,small_hubs=8",
        "demand_scale=0.9,small_hubs=[8,9]",
        "demand_scale=1.0,small_hubs=8",
        "demand_scale=1.0,small_hubs=[8,9]",
    ]
    last = scenarios[-1].parameters
    assert (last.small_hubs, last.factor("backbone")) == ((8, 9), 0.5)


def test_the_backbone_factor_follows_a_scenarios_trunk_factor(tmp_path):
    study = study_of(tmp_path, "scenarios: {a: &a {trunk_factor: 0.3}, b: {<<: *a, backbone_factor: 0.1}}")
    assert [(s.parameters.factor("up"), s.parameters.factor("backbone")) for s in study.scenarios] == [
        (0.3, 0.3),
        (0.3, 0.1),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name: x\nparameters:\n  smal_hubs: 2", ["line 3", "smal_hubs", "Did you mean 'small_hubs'?"]),
        ("paramters: {}", ["Did you mean 'parameters'?"]),
        ("small_hubs: 2", ["under `parameters:`"]),
        ("parameters: {demand_scale: -1}", ["'-1'", "greater than or equal to 0"]),
        ("parameters: {demand_scale: .nan}", ["'.nan'"]),
        ("parameters: {small_hubs: 1.9}", ["'1.9'", "integer"]),
        ("parameters: {small_hubs: [3, 2]}", ["smaller number first"]),
        ("scenarios: {a: {allocation: singel}}", ["scenarios.a.allocation", "'single'"]),
        ("grid: {demand_scale: [1, x], trunk_factor: [1, 2]}", ["grid.demand_scale", "'x'"]),
        ("grid: {demand_scale: [1, 1]}", ["Two scenarios"]),
        ("solver: {name: nosuch}", ["NOSUCH", "HIGHS"]),
        ("tables: {node: {file: nodes.csv}}", ["Did you mean 'nodes'?"]),
        ("tables: {nodes: {file: node.csv}}", ["no file 'node.csv'", "nodes.csv"]),
        ("scenarios: [a, b]", ["not a block of keys"]),
        ("parameters: {max_hours: 3}", ["line 1, key parameters.max_hours", "needs distances"]),
    ],
)
def test_a_bad_setting_gets_one_error_with_its_place_and_remedy(tmp_path, text, words):
    (error,) = errors_of(tmp_path, study=text)
    assert error.startswith("study.yaml, line")
    assert [word for word in words if word not in error] == []


@pytest.mark.parametrize(
    ("text", "words"), [("a: 1\na: 2", "given twice"), ("a: [1", "not valid YAML"), ("a: &a [*a]", "")]
)
def test_yaml_that_cannot_be_trusted_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=f"study.yaml.*{words}"):
        study_of(tmp_path, text)


def test_a_mistyped_study_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'north-iran'"):
        load_study("north-irn")

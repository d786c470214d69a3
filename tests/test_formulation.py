"""docs/formulation.md and the docstrings of the MILP name each other, and the page keeps to formulas that typeset."""

import ast
import pkgutil
import re

import pytest

from model.milp import rules
from tests.studies import ROOT

PAGE = (ROOT / "docs" / "formulation.md").read_text("utf-8")
DISPLAY = re.compile(r"\n\n\$\$\n(.+)\n\$\$(?=\n\n)")
INLINE = re.compile(r"\$([^$\n]+)\$")
# As in "`model.milp.rules.handling` builds (22) and (23)".
CLAIM = re.compile(r"`(model\.[\w.]+)`\s+builds\s+((?:\(\d+\)(?:,\s+|\s+and\s+)?)+)")
# An indented line of a docstring that has a relation, and ends in its number.
PLAIN_FORMULA = re.compile(r"(?m)^ {4}\S.* (?:=|<=|>=|>) .*  \((\d+)\)$")


def numbers_in(pattern, text):
    return [int(number) for number in re.findall(pattern, text)]


def tags_in(text):
    return numbers_in(r"\\tag\{(\d+)\}", text)


def section(title):
    return PAGE.partition(f"\n## {title}\n")[2].partition("\n## ")[0]


def builders_on_the_page():
    """The numbers of the formulas that the page gives to each function."""
    builders = {}
    for name, numbers in CLAIM.findall(PAGE):
        builders.setdefault(name, []).extend(numbers_in(r"\d+", numbers))
    return builders


def docstrings(node, prefix):
    for child in node.body:
        if isinstance(child, ast.ClassDef):
            yield from docstrings(child, f"{prefix}.{child.name}")
        elif isinstance(child, ast.FunctionDef):
            yield f"{prefix}.{child.name}", ast.get_docstring(child) or ""


def builders_in_the_code():
    """The numbers of the formulas that each function's docstring repeats."""
    builders = {}
    for path in (ROOT / "model" / "milp").glob("*.py"):
        for name, docstring in docstrings(ast.parse(path.read_text("utf-8")), f"model.milp.{path.stem}"):
            numbers = numbers_in(PLAIN_FORMULA, docstring)
            if numbers:
                builders[name] = numbers
    return builders


def test_the_formulas_are_numbered_in_order():
    formulas = DISPLAY.findall(PAGE)
    assert formulas
    assert [tags_in(formula) for formula in formulas] == [[number + 1] for number in range(len(formulas))]


def test_every_number_that_the_text_cites_is_a_formula():
    prose = INLINE.sub("", DISPLAY.sub("", PAGE))
    assert set(numbers_in(r"\((\d{1,3})\)", prose)) <= set(tags_in(PAGE))


def test_the_page_and_the_docstrings_give_each_function_the_same_formulas():
    assert builders_on_the_page() == builders_in_the_code()


def test_every_formula_of_the_program_names_the_function_that_builds_it():
    formulas = tags_in(section("The mixed-integer program"))
    built = {number for numbers in builders_on_the_page().values() for number in numbers}
    assert formulas
    assert set(formulas) <= built


def test_every_rule_has_a_formula():
    parts_of_flow = [rules.feeder_flow, rules.backbone_flow, rules.route_flow]
    functions = [rule for rule in rules.RULES if rule is not rules.flow] + parts_of_flow
    assert {f"model.milp.rules.{function.__name__}" for function in functions} <= set(builders_on_the_page())


@pytest.mark.parametrize("name", sorted(set(re.findall(r"`(model\.[\w.]+)`", PAGE))))
def test_the_functions_that_the_page_names_exist(name):
    assert pkgutil.resolve_name(name)


def test_the_links_within_the_page_lead_to_its_headings():
    headings = re.findall(r"(?m)^#+ (.+)$", PAGE)
    anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
    assert set(re.findall(r"\]\(#([\w-]+)\)", PAGE)) <= anchors


def test_the_formulas_keep_to_what_survives_markdown():
    prose = DISPLAY.sub("", PAGE)
    inline = INLINE.findall(prose)
    assert "$" not in INLINE.sub("", prose)
    # Markdown would take these for an escape, a table's column, HTML or emphasis. Environments are not portable.
    unsafe = re.compile(r"\\[^a-zA-Z]|[|<>*]|\\begin|\\newcommand")
    assert [formula for formula in DISPLAY.findall(PAGE) + inline if unsafe.search(formula)] == []
    # An underscore that follows a brace can start emphasis.
    assert [formula for formula in inline if re.search(r"\W_", formula)] == []

"""The report in a real browser."""

import pytest

from tests.frontier_study import STUDY
from tests.studies import ODD_NAMES, ODD_SCENARIO, write_study


def test_the_picker_changes_the_map_and_the_figures(stored, browse):
    page = browse(stored / "reports" / "north-iran.html")

    def seen():
        marks = (page.locator(f"#map > svg {mark}").count() for mark in (".central", ".small", ".town", ".spoke"))
        return (*marks, page.inner_text(".total"), page.locator("#hubs table").first.locator("tbody tr").count())

    assert page.inner_text("h1").startswith("1 central hub (Capital) and 11 small hubs")
    assert "It is proved that no design costs less" in page.inner_text("#lead")
    assert seen() == (1, 11, 0, 0, "76.03 billion IRR", 12)
    page.select_option("#scenario", label="s18")
    central, small, towns, spokes, *figures = seen()
    assert (central, small, towns, *figures) == (1, 8, 3, "51.43 billion IRR", 9) and spokes >= 3
    page.locator("#charts svg").first.locator("circle").nth(1).click()
    assert "scenario s17" in page.inner_text("#about")
    page.locator("#map > svg .small").last.hover()
    assert "Small hub under Capital" in page.inner_text("#tip")
    assert "Rasht\t15 of 18" in page.inner_text("#across")
    assert "was 1050 and is now 10500" in page.inner_text("#notes") and "power of ten" in page.inner_text("#notes")


@pytest.mark.sampled(4)
@pytest.mark.parametrize("study", ["north-iran", "odd"])
def test_every_scenario_draws_within_a_phones_width(stored, browse, study):
    page = browse(stored / "reports" / f"{study}.html", width=375)
    for position in range(page.locator("#scenario option").count()):
        page.select_option("#scenario", index=position)
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert not {"NaN", "undefined", "null"} & set(page.inner_text("body").split())


def test_names_stay_text(stored, browse):
    page = browse(stored / "reports" / "odd.html")
    assert page.inner_text("h1").startswith("This plan saves") and "not like for like" in page.inner_text("#lead")
    assert "schematic" in page.inner_text("#map")
    page.select_option("#scenario", label=ODD_SCENARIO)
    assert all(name in page.inner_text("#hubs") for name in ODD_NAMES)
    assert page.locator("img, i").count() == 0
    page.select_option("#scenario", index=3)
    assert page.inner_text("h1").startswith("No network") and "needs 5 hubs" in page.inner_text("#lead")


def test_report_builds_the_same_file_again(stored, hubplan, tmp_path):
    assert hubplan("report", "odd", "--warehouse", stored, "-o", "mail/it.html").code == 0
    assert (tmp_path / "mail" / "it.html").read_bytes() == (stored / "reports" / "odd.html").read_bytes()
    assert "Did you mean 'odd'?" in hubplan("report", "od", "--warehouse", stored).err


@pytest.mark.slow
def test_a_frontier_has_its_chart(hubplan, tmp_path, prefect_env, browse):
    hubplan("frontier", write_study(tmp_path / "s", **STUDY), "--against", "trucks", "--points", 3)
    page = browse(tmp_path / "data" / "warehouse" / "reports" / "towns-frontier-trucks.html")
    assert page.locator("#frontier circle").count() == 3 and "Cutting from" in page.inner_text("#lead")
    page.locator("#frontier circle").first.click()
    assert "max_trucks=" in page.inner_text("#about")

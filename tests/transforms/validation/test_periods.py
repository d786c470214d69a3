"""Hubs whose costs and capacities are given for another time than the study's period."""

import pytest

from tests.studies import errors_of, inputs_of, rows_of, said, write_study
from transforms.reading.vocabulary import times_in
from transforms.starters.workbook import study_as_workbook


def study(top="period: day", per="", cost="fixed_cost", capacity="capacity", below=""):
    columns = f"columns: {{fixed_cost: '{cost}', capacity: '{capacity}'}}"
    return {
        "hubs": f"node,tier,level,{capacity},{cost}\nB,central,only,50,26000\n{below}",
        "study": f"{top}\ntables: {{hubs: {{{columns}, per: {{{per}}}}}}}",
    }


@pytest.mark.parametrize(
    ("per", "figures"),
    [
        ("fixed_cost: year, capacity: hour", (400, 100)),
        ("fixed_cost: month, capacity: week", (10, 1200)),
        ("fixed_cost: period, capacity: day", (50, 26000)),
    ],
)
def test_figures_are_brought_to_the_period(tmp_path, per, figures):
    top = "period: working day\nperiods_per_year: 260\nhours_per_period: 8"
    inputs = inputs_of(tmp_path, **study(top, per, "Yearly rent", "Throughput per hour"))
    assert rows_of(inputs, "hubs", "capacity, fixed_cost") == [pytest.approx(figures)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (study(per="fixed_cost: month"), "`periods_per_year: 250`"),
        (study(per="capacity: hour"), "`hours_per_period: 8`"),
        (study("period: week", "fixed_cost: day"), "the study's period is 'week'"),
        (study("", "fixed_cost: day"), "write `period: day`"),
        (
            study(cost="Czynsz roczny [PLN]", capacity="Wydajność [paczek/h]"),
            "`per: {fixed_cost: year, capacity: hour}`",
        ),
        (study("", capacity="Throughput per hour"), "`per: {capacity: hour}`"),
        (study(cost="Quartalsmiete"), "per 'quartalsmiete'"),
        (study(cost="Kodi / mwaka"), "per 'mwaka', which is not understood"),
        (study(below="\nNote: all rents are per month"), "`per: {fixed_cost: month}`"),
    ],
)
def test_another_time_is_refused(tmp_path, files, words):
    (error,) = errors_of(tmp_path, **files)
    assert words in error


def test_headers_that_agree_with_the_period(tmp_path):
    inputs = inputs_of(tmp_path, **study(cost="Miete / EUR", capacity="Pakete pro Tag"))
    assert rows_of(inputs, "hubs", "capacity, fixed_cost") == [(50, 26000)]
    assert said(inputs, "warning") == ""


def test_a_study_without_a_period_may_be_for_a_year(tmp_path):
    assert "`per: {fixed_cost: year}`" in said(inputs_of(tmp_path, **study("", cost="Annual rent")), "warning")


@pytest.mark.parametrize(
    ("time", "labels"),
    [
        ("year", ["Jahresmiete", "Loyer (€/an)", "Rent p.a.", "Yıllık kira", "Аренда в год", "اجاره سالانه", "年租金"]),
        ("month", ["rent_per_month", "Alquiler mensual", "Vuokra/kuukausi", "MonthlyRent", "Aylık kira"]),
        ("hour", ["Stundenleistung", "colli all'ora", "pakker pr. time", "Koli/saat", "件/小时"]),
        (None, ["Rent", "One-time fee", "Miete an den Eigner", "Kapazität", "Coût fixe", "Koszt stały", "Costo fijo"]),
    ],
)
def test_the_time_that_a_header_names(time, labels):
    assert [times_in(label) for label in labels] == [{time} - {None}] * len(labels)


@pytest.mark.slow
def test_a_workbook_keeps_the_figures_with_their_time(tmp_path):
    source = write_study(tmp_path / "old", **study("periods_per_year: 260", "fixed_cost: year"))
    sheets, settings = study_as_workbook(source, tmp_path / "new")
    assert list(sheets["hubs"]["fixed_cost"]) == [26000]
    assert '"per": {"fixed_cost": "year"}' in settings

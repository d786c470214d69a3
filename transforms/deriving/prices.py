"""Bring costs from the prices of one year to those of another."""

from transforms.common.findings import figure, refusal, some
from transforms.reading.workspace import Workspace
from transforms.study.study import Study

_MONEY_COLUMNS = {
    "hubs": ("fixed_cost", "handling_cost"),
    "costs": ("cost",),
    "vehicles": ("cost_per_trip", "cost_per_km"),
}
_SHORT_YEARS_BELOW = 200  # a smaller year is taken to lack its century


def to_current_prices(workspace: Workspace) -> float:
    """Bring the money columns in `clean` to the study's year, and return the factor for the cost rule of study.yaml."""
    study = workspace.study
    given = workspace.tables("clean")
    findings = workspace.findings.about("price_index")
    own_base_years = _own_base_years(study)
    if study.prices is None:
        if "price_index" in given:
            remedy = "Add `prices: {base_year: ..., year: ...}` to apply it."
            findings.warning(workspace.parts["price_index"][0].place, "The index is not used.", remedy)
        return 1.0
    if "price_index" not in given:
        raise refusal(study.document.place("prices"), "There is no table price_index.", "Add one, or remove this.")

    base_years = {
        table: own_base_years.get(table, study.prices.base_year)
        for table in _MONEY_COLUMNS
        if table in given or table == "costs"  # without a table of costs, the cost rule takes its factor
    }
    current_index = _index_in(workspace, study.prices.year)
    factors = {year: current_index / _index_in(workspace, year) for year in base_years.values()}
    for table, year in base_years.items():
        if table in given:
            changes = ", ".join(f"{column} = {column} * $factor" for column in _MONEY_COLUMNS[table])
            workspace.database.execute(f"UPDATE clean.{table} SET {changes}", {"factor": factors[year]})
    for year, factor in factors.items():
        tables = [table for table in base_years if base_years[table] == year]
        findings.notice(
            study.document.place("prices"),
            f"Money in {some(tables)} is multiplied by {figure(factor)}, from the index "
            f"{figure(current_index / factor)} in {year} to {figure(current_index)} in {study.prices.year}.",
        )
    return factors[base_years["costs"]]


def _own_base_years(study: Study) -> dict[str, int]:
    """Return the `base_year` of each table that sets one, and refuse one that would have no effect."""
    years = {table: source.base_year for table, source in study.sources.items() if source.base_year is not None}
    for table in years:
        if table not in _MONEY_COLUMNS or study.prices is None:
            remedy = f"It applies to {', '.join(_MONEY_COLUMNS)}, in a study with a `prices:` block."
            raise refusal(study.document.place("tables", table, "base_year"), "This would change nothing.", remedy)
    return years


def _index_in(workspace: Workspace, year: int) -> float:
    """Return the price index of a year.

    A table may leave out the century, and count on past 99: it may list 1395 as 95, and 1402 as 2 or 102.
    """
    indices = dict(workspace.database.execute('SELECT year, "index" FROM clean.price_index ORDER BY 1').fetchall())
    if year in indices:
        fitting = [year]
    else:
        fitting = [listed for listed in indices if listed < _SHORT_YEARS_BELOW <= year and (year - listed) % 100 == 0]
    if len(fitting) != 1 or indices[fitting[0]] is None:
        known = [f"{listed:g}" for listed, index in indices.items() if index is not None]
        place = workspace.parts["price_index"][0].place
        remedy = f"Under `prices:`, use one of {some(known, 40)}." if known else "Fill in the column index."
        raise refusal(place, f"There is no index for {year}.", remedy)
    return float(indices[fitting[0]])

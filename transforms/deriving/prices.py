"""Bring costs from the prices of one year to those of another."""

from transforms.common.findings import figure, refusal, some
from transforms.reading.workspace import Workspace

_MONEY = {"hubs": ("fixed_cost", "handling_cost"), "costs": ("cost",), "vehicles": ("cost_per_trip", "cost_per_km")}


def to_current_prices(workspace: Workspace) -> float:
    """Rewrites the money columns in `clean`. Returns the factor for the cost rule of study.yaml."""
    study, clean, findings = workspace.study, workspace.tables("clean"), workspace.findings.about("price_index")
    dated = {name: source.base_year for name, source in study.sources.items() if source.base_year is not None}
    for name in dated:
        if name not in _MONEY or study.prices is None:
            remedy = f"It applies to {', '.join(_MONEY)}, in a study with a `prices:` block."
            raise refusal(study.document.place("tables", name, "base_year"), "This would change nothing.", remedy)
    if study.prices is None:
        if "price_index" in clean:
            remedy = "Add `prices: {base_year: ..., year: ...}` to apply it."
            findings.warning(workspace.parts["price_index"][0].place, "The index is not used.", remedy)
        return 1.0
    if "price_index" not in clean:
        raise refusal(study.document.place("prices"), "There is no table price_index.", "Add one, or remove this.")
    now = _index(workspace, study.prices.year)
    years = {name: dated.get(name, study.prices.base_year) for name in _MONEY if name in clean or name == "costs"}
    factors = {year: now / _index(workspace, year) for year in years.values()}
    for name in set(years) & set(clean):
        changes = ", ".join(f"{column} = {column} * $factor" for column in _MONEY[name])
        workspace.database.execute(f"UPDATE clean.{name} SET {changes}", {"factor": factors[years[name]]})
    for year, factor in factors.items():
        findings.notice(
            study.document.place("prices"),
            f"Money in {some([name for name in years if years[name] == year])} is multiplied by {figure(factor)}, "
            f"from the index {figure(now / factor)} in {year} to {figure(now)} in {study.prices.year}.",
        )
    return factors[years["costs"]]


def _index(workspace: Workspace, year: int) -> float:
    """A table may leave out the century, and count on past 99: 1395 as 95, and 1402 as 2 or 102."""
    rows = dict(workspace.database.execute('SELECT year, "index" FROM clean.price_index ORDER BY 1').fetchall())
    fitting = [year] if year in rows else [short for short in rows if short < 200 <= year and (year - short) % 100 == 0]
    if len(fitting) != 1 or rows[fitting[0]] is None:
        known = [f"{listed:g}" for listed, index in rows.items() if index is not None]
        place = workspace.parts["price_index"][0].place
        remedy = f"Under `prices:`, use one of {some(known, 40)}." if known else "Fill in the column index."
        raise refusal(place, f"There is no index for {year}.", remedy)
    return float(rows[fitting[0]])

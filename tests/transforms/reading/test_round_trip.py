"""A table written in a random form reads back the same."""

import numpy as np

from tests.files import as_parquet, as_text, as_xls, as_xlsx, as_zip
from tests.seeds import with_seeds
from tests.studies import inputs_of

ALPHABETS = {
    "cp1252": ["Köln", "Saint-Étienne", "NA", "L'Aquila", "Halle, Saale"],
    "cp1254": ["İzmir", "Şırnak", "Ağrı", "Muş", "Çorum"],
    "cp1256": ["تهران", "مشهد", "بندر عباس", "گرگان", "قم"],
    "ascii": ["0207", "0105", "2301", "0001", "0930"],
}
PERSIAN = str.maketrans("0123456789.,", "۰۱۲۳۴۵۶۷۸۹٫٬")


@with_seeds(60, quick=15)
def test_demand_in_a_random_form(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    page = pick(*ALPHABETS)
    kind = pick("text", "text", "text", "xlsx", "xls", "parquet")
    names = sorted(ALPHABETS[page])
    encoding = pick(page, "utf-8", "utf-8-sig", "utf-16", "utf-16-be")
    parcels = (rng.integers(1, 10 ** rng.integers(2, 8, (5, 5))) + 0.25).round(2)
    marks = pick(".,", ",.", ", ", ". ")
    thousands = pick(",", "")
    persian = encoding.startswith("utf") and marks == ".," and pick(True, False)

    def cell(number):
        if kind != "text":
            return float(number)
        text = f"{number:{thousands}.2f}".translate(str.maketrans(".,", marks))
        return text.translate(PERSIAN) if persian else text

    if pick(True, False):
        rows = [["origin", *names], *([name, *map(cell, row)] for name, row in zip(names, parcels, strict=True))]
    else:
        style = pick(str.lower, str.upper, str.title, " {} ".format)
        rows = [[style(title) for title in ("origin", "destination", "parcels")]]
        rows += [[names[a], names[b], cell(parcels[a, b])] for a, b in rng.permutation(list(np.ndindex(5, 5)))]
        order = rng.permutation(3)
        rows = [[row[k] for k in order] for row in rows]
    if kind != "parquet":
        if pick(True, False):
            rows = [[*row[:1], "", *row[1:]] for row in rows]
        rows.insert(rng.integers(2, len(rows)), [])
        rows = pick([], [["Parcels a day"], []]) + rows + pick([], [[], ["Source: our own counts"]])
    content = {
        "text": lambda: as_text(rows, pick(",", ";", "\t", "|"), encoding, pick("\n", "\r\n", "\r")),
        "xlsx": lambda: as_xlsx(flows=rows),
        "xls": lambda: as_xls(flows=rows),
        "parquet": lambda: as_parquet(rows),
    }[kind]()
    (tmp_path / "flows.dat").write_bytes(pick(content, content, as_zip({"flows.csv": content})))
    inputs = inputs_of(
        tmp_path,
        study="tables: {demand: flows.dat}",
        nodes=as_text([["node"], *([name] for name in names)]),
        hubs="node,tier,level,capacity,fixed_cost\n*,central,only,,1\n",
        costs=as_text([["origin", "destination", "cost"], *([a, b, 1] for a in names for b in names if a != b)]),
        demand=None,
    )
    assert inputs.dataset.nodes == tuple(names)
    assert inputs.dataset.demand[0].tolist() == parcels.tolist()

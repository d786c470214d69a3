"""hubplan solve"""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from flows.solvers import local_solvers
from hubplan.failures import exit_code
from hubplan.terminal import answer, cell, percent, show_table
from transforms.findings import Place, quoted, refusal, some
from transforms.yaml_text import parse_yaml

Row = dict[str, Any]


def solve_command(
    name: str, scenario: str | None, changes: list[str], flags: Mapping[str, str | None], as_json: bool
) -> int:
    settings = dict(map(_setting, changes))
    solver = {key.removeprefix("solver."): settings.pop(key) for key in list(settings) if key.startswith("solver.")}
    solver |= {key: value for key, value in flags.items() if value is not None}
    with local_solvers(1) as solvers:
        # Imported only now, while the solver process does its own imports.
        from flows.scenario import solve_scenario
        from flows.watching import watcher
        from hubplan.progress import TerminalWatcher
        from transforms.inputs import read_inputs
        from transforms.results import design_tables, scenario_row
        from transforms.study import load_study, what_if

        watcher.set(TerminalWatcher())
        inputs = read_inputs(what_if(load_study(name), scenario, settings, solver))
        watcher.get().found(inputs.findings)
        (chosen,) = inputs.study.scenarios
        verdict = solve_scenario(inputs, chosen, solvers.solve)
    names = {"study": inputs.study.name, "run_id": None, "scenario": chosen.name}
    row: Row = names | scenario_row(chosen, inputs.study.solver, verdict)
    tables = {table: [names | row for row in rows] for table, rows in design_tables(inputs.network, verdict).items()}
    if as_json:
        print(json.dumps(row | {"tables": tables}, ensure_ascii=False, allow_nan=False))
    else:
        _describe(row, tables, inputs.study.currency)
    return exit_code([row["status"]])


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise refusal(Place("--set"), f"{quoted(text)} is not KEY=VALUE.", "For example: --set small_hubs=8")
    return key.strip().removeprefix("parameters."), parse_yaml(value, f"--set {key}").content


def _describe(row: Row, tables: Mapping[str, list[Row]], currency: str) -> None:
    answer(f"{row['study']}, {row['scenario']}: {row['status']} in {row['seconds']:.2f} s")
    if row["message"]:
        answer(row["message"])
    if row["total_cost"] is None:
        return
    if row["status"] == "feasible":
        bound = f"No design costs less than {cell(row['lower_bound'])}: a gap of {percent(row['gap'])}."
        answer("No bound was computed, so a cheaper design may exist." if row["gap"] is None else bound)
    answer()
    parts = [
        part for part in ("fixed", "routing", "vehicle", "carbon", "total") if part != "carbon" or row["carbon_cost"]
    ]
    show_table(("cost", currency or "amount"), [(part, row[f"{part}_cost"]) for part in parts])
    answer()
    served: dict[str, list[str]] = {hub["node"]: [] for hub in tables["hubs"]}
    for node, collect, deliver in ((a["node"], a["collect_hub"], a["deliver_hub"]) for a in tables["allocations"]):
        if collect != deliver:
            served[collect].append(f"{node} (collect)")
            served[deliver].append(f"{node} (deliver)")
        elif node != collect:
            served[collect].append(node)
    columns = ("node", "tier", "level", "parent", "load", "capacity", "trucks_out", "trucks_in")
    show_table(
        ("hub", *(column.replace("_", " ") for column in columns[1:]), "also serves"),
        [(*(hub[column] for column in columns), some(served[hub["node"]], 3)) for hub in tables["hubs"]],
    )
    fleet: Counter[str] = Counter()
    for trucks in tables["trucks"]:
        fleet[trucks["vehicle"]] += trucks["trucks"]
    if fleet:
        answer(f"\n{row['trucks']:,} trucks: {', '.join(f'{count:,} {name}' for name, count in fleet.most_common())}")

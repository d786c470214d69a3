"""One scenario, by the same steps as a run, but without Prefect and with nothing stored."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.runtime.solvers import local_solvers

if TYPE_CHECKING:
    from flows.steps.watching import Watcher

Row = dict[str, Any]


def solve_what_if(
    study: str | Path,
    scenario: str | None,
    changes: Mapping[str, Any],
    solver: Mapping[str, Any],
    warehouse: Path,
    make_watcher: "Callable[[], Watcher] | None" = None,
) -> tuple[Row, dict[str, list[Row]], str]:
    """The scenario's row, the rows of the other tables, and the currency. `built` may name what the warehouse holds."""
    with local_solvers(1) as solvers:
        # Imported only now, while the solver process does its own imports.
        from flows.reuse.networks import with_stored_networks
        from flows.steps.scenario import solve_scenario
        from flows.steps.watching import watcher
        from transforms.deriving.inputs import read_inputs
        from transforms.output.results import design_tables, scenario_row
        from transforms.study.derived import what_if
        from transforms.study.loading import load_study
        from warehouse.store import Warehouse

        if make_watcher:
            watcher.set(make_watcher())
        inputs = read_inputs(what_if(load_study(study), scenario, changes, solver))
        inputs = with_stored_networks(inputs, Warehouse(warehouse), storing=False)
        watcher.get().found(inputs.findings)
        (chosen,) = inputs.study.scenarios
        verdict = solve_scenario(inputs, chosen, solvers.solve)
    names = {"study": inputs.study.name, "run_id": None, "scenario": chosen.name}
    tables = {table: [names | row for row in rows] for table, rows in design_tables(inputs.network, verdict).items()}
    return names | scenario_row(inputs, chosen, verdict), tables, inputs.study.currency

"""One scenario, by the same steps as a run, but without Prefect and with nothing stored."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.runtime.pool import Pool

if TYPE_CHECKING:
    from transforms.deriving.inputs import Inputs

Row = dict[str, Any]


def solve_what_if(
    study: str | Path, scenario: str | None, changes: Mapping[str, Any], solver: Mapping[str, Any], warehouse: Path
) -> tuple[Row, dict[str, list[Row]], "Inputs"]:
    """The scenario's row, the rows of the other tables, and the inputs. `built` may name what the warehouse holds."""
    with closing(Pool(workers=1)) as pool:
        pool.start()
        # Imported only now, while the solver process does its own imports.
        from flows.progress import SolveProgress, log_findings
        from flows.reuse.networks import with_stored_networks
        from flows.steps.scenario import solve_and_check
        from transforms.deriving.inputs import read_inputs
        from transforms.output.results import design_tables, scenario_row
        from transforms.study.derived import what_if
        from transforms.study.loading import load_study
        from warehouse.store import Warehouse

        inputs = read_inputs(what_if(load_study(study), scenario, changes, solver))
        inputs = with_stored_networks(inputs, Warehouse(warehouse), storing=False)
        log_findings(inputs.findings, inputs.study.given_as)
        (chosen,) = inputs.study.scenarios
        verdict = solve_and_check(inputs, chosen, pool, SolveProgress(1))
    names = {"study": inputs.study.name, "run_id": None, "scenario": chosen.name}
    tables = {table: [names | row for row in rows] for table, rows in design_tables(inputs.dataset, verdict).items()}
    return names | scenario_row(inputs, chosen, verdict), tables, inputs

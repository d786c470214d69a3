"""One network in every scenario, and with each of its hubs lost in turn."""

from dataclasses import replace

from flows.reuse.history import last_run
from flows.reuse.networks import robust_network
from flows.robust import alone
from flows.steps.batch import Batch
from flows.steps.budget import Budget
from flows.steps.watching import watcher
from model.check.verdict import judge
from model.futures.networks import Sites, as_built, as_net
from model.futures.outages import stranded, without
from model.problem.design import Layout, Solution
from model.problem.parameters import Built
from transforms.common.findings import Place, quoted, refusal
from transforms.study.study import Scenario

_OWN_SHARE = 0.3  # of the time, if the network is not stored
_INTACT_WEIGHS = 2  # solves, since every outage is measured against it and starts from it


def _changed(scenario: Scenario, variant: str, **parameters: object) -> Scenario:
    return replace(scenario, parameters=scenario.parameters.model_copy(update=parameters), variant=variant)


def _running_cost(batch: Batch, scenario: Scenario) -> float | None:
    evaluation = judge(batch.ledger.inputs.instance(scenario), batch.ledger.solution(scenario)).evaluation
    return evaluation.total_cost - evaluation.fixed_cost if evaluation else None


def _outages(batch: Batch, intact: Scenario, built: Built) -> dict[Scenario, str]:
    """Each with its hub. Those that plainly strand parcels are answered at once."""
    instance, outages = batch.ledger.inputs.instance(intact), {}
    for hub in built:
        outage = replace(_changed(intact, f"{intact.variant} {hub}", **without(instance, hub)), name=f"without {hub}")
        outages[outage := replace(outage, description=f"{intact.name}, with the hub at {hub} out of use.")] = hub
        if any(scenario.name == outage.name for scenario in batch.ledger.inputs.study.scenarios):
            raise refusal(Place(), f"A scenario is named {quoted(outage.name)}, as that outage is.", "Rename it.")
        if not batch.ledger.has(outage) and (reason := stranded(instance, hub)):
            batch.ledger.enter(outage, Solution("infeasible", message=reason))
    return outages


def stress(batch: Batch, study: str, name: str | None, budget: Budget) -> list[Scenario]:
    """`study` is the name of the study that this one was made from."""
    ledger, inputs, batch.budget = batch.ledger, batch.ledger.inputs, budget
    named = inputs.study.scenarios[0] if name is None else inputs.study.scenario(name)
    ledger.borrow(last_run(ledger.warehouse, study))
    budget.begin_solving()
    built, start = robust_network(inputs, ledger.warehouse, study) if name is None else ({}, None)
    whose = "the robust network" if built else f"the network of {named.name}"
    if not (built := built or inputs.instance(named).built):
        batch.solve([own := alone(batch, named)], share=_OWN_SHARE)
        if (design := ledger.solution(own).design) is None:
            return [own]
        built, start = as_built(inputs.network, design.levels), design.layout
    watcher.get().step(f"Testing {whose}")
    variant = f"{whose} within {budget.seconds}"
    scenarios = [_changed(s, variant, built=built) for s in dict.fromkeys((*inputs.study.scenarios, named))]
    intact = next(scenario for scenario in scenarios if scenario.name == named.name)
    outages = _outages(batch, intact, built)
    rest = sum(not ledger.has(outage) for outage in outages)
    batch.solve(scenarios, start, len(scenarios) * _INTACT_WEIGHS / (len(scenarios) * _INTACT_WEIGHS + rest))
    design, sites = ledger.solution(intact).design, Sites([inputs.instance(intact)])

    def mended(outage: Scenario) -> Layout | None:
        return sites.adapted(design.layout, as_net(inputs.network, inputs.instance(outage).built)) if design else None

    batch.solve([outage for outage in outages if not ledger.has(outage) or ledger.is_reused(outage)], mended)
    before = _running_cost(batch, intact)
    for outage, hub in outages.items():
        after = _running_cost(batch, outage)
        extra = None if before is None or after is None else after - before
        batch.extras.columns[outage.name] = {"lost_hub": hub, "extra_cost": extra}
    batch.extras.run["stressed"] = f"{whose}, with outages under {named.name}"
    return [*scenarios, *outages]

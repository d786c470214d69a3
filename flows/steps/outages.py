"""The scenarios of a stress test: one network in each of the study's scenarios, and without each of its hubs."""

from collections.abc import Sequence
from dataclasses import replace

from flows.reuse.answers import Answer, KnownAnswers
from flows.steps.budget import Budget
from flows.steps.publishing import Results
from model.check.verdict import judge
from model.futures.networks import CandidateSites, as_network
from model.futures.outages import outage_parameters, stranded_parcels_message
from model.problem.design import Layout, Solution
from model.problem.parameters import Built
from transforms.common.findings import Place, quoted, refusal
from transforms.deriving.inputs import Inputs
from transforms.study.study import Scenario

# A scenario on the whole network gets the time of so many outages, which start from it and are measured against it.
_SCENARIO_WEIGHT = 2


class StressTest:
    """A stress test of the network `built`, whose hubs are lost under `scenario`. `whose` names the network.

    An outage that plainly strands parcels is answered as infeasible at once, and needs no solve.
    """

    def __init__(
        self, inputs: Inputs, scenario: Scenario, built: Built, whose: str, budget: Budget, known: KnownAnswers
    ) -> None:
        self._inputs = inputs
        self._whose = whose
        self._time_limit = budget.seconds
        self._known = known
        variant = f"{whose} within {budget.seconds}"
        self._intact = scenario.changed(variant, built=built)
        self._sites = CandidateSites([inputs.instance(self._intact)])
        self._lost_hubs = list(built)
        distinct_scenarios = dict.fromkeys((*inputs.study.scenarios, scenario))
        self.scenarios = [each.changed(variant, built=built) for each in distinct_scenarios]
        self.outages = [self._outage(hub) for hub in self._lost_hubs]

    def _outage(self, hub: str) -> Scenario:
        """The scenario without this hub. If that plainly strands parcels, its answer is saved at once."""
        name = f"without {hub}"
        if any(scenario.name == name for scenario in self._inputs.study.scenarios):
            raise refusal(Place(), f"A scenario is named {quoted(name)}, as that outage is.", "Rename it.")
        instance = self._inputs.instance(self._intact)
        outage = self._intact.changed(f"{self._intact.variant} {hub}", **outage_parameters(instance, hub))
        outage = replace(outage, name=name, description=f"{self._intact.name}, with the hub at {hub} out of use.")
        if self._known.find(outage) is None:
            message = stranded_parcels_message(instance, hub)
            if message:
                self._known.save(outage, Solution("infeasible", message=message))
        return outage

    def share_of_scenarios(self) -> float:
        """The share of the time for the scenarios, so that the rest is left for the outages."""
        unsolved_outages = [outage for outage in self.outages if self._known.find(outage) is None]
        weight = _SCENARIO_WEIGHT * len(self.scenarios)
        return weight / (weight + len(unsolved_outages))

    def start_of_outage(self, outage: Scenario) -> Layout | None:
        """The layout of the whole network, adapted to the hubs that are left."""
        intact = self._known.find(self._intact)
        design = intact.solution().design if intact else None
        if design is None:
            return None
        network = as_network(self._inputs.dataset, self._inputs.instance(outage).built)
        return self._sites.adapt_layout(design.layout, network)

    def results(self, scenarios: Sequence[Answer], outages: Sequence[Answer], aside: Sequence[Answer]) -> Results:
        """The answers, with each outage's lost hub and its extra cost. Those in `aside` are stored, and not shown."""
        intact = next(answer for answer in scenarios if answer.scenario.name == self._intact.name)
        before = self._running_cost(intact)
        columns = {}
        for outage, hub in zip(outages, self._lost_hubs, strict=True):
            after = self._running_cost(outage)
            extra_cost = None if before is None or after is None else after - before
            columns[outage.scenario.name] = {"lost_hub": hub, "extra_cost": extra_cost}
        about = f"{self._whose}, with outages under {self._intact.name}"
        return Results([*scenarios, *outages], aside, columns, {"stressed": about, "time_limit": self._time_limit})

    def _running_cost(self, answer: Answer) -> float | None:
        """The cost without the fixed costs, since a lost hub's building is still paid for."""
        evaluation = judge(self._inputs.instance(answer.scenario), answer.solution()).evaluation
        return evaluation.total_cost - evaluation.fixed_cost if evaluation else None

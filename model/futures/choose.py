"""Choosing one network for all scenarios, and what may be claimed for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from model.check.verdict import judge
from model.futures.goal import Goal
from model.futures.networks import Network, as_built, network_of
from model.futures.search import Search
from model.futures.tree import Tree
from model.futures.trials import Crew, Trials
from model.problem.design import Solution, Status, is_proved
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings

# Shares of the time that are kept back for:
_LAST_SOLVES, _RIVALS = 0.2, 0.1  # the chosen network, and the scenarios' own networks in the other scenarios
_PROOF = 0.3  # where the scenarios' own optima were proved quickly enough for it to stand a chance
_FEWEST_BRANCHES = 40  # solves of that length
_TINY_NODES = 7  # with so few, the MILP is quicker than loading the search
_MOST_RIVALS = 12  # scenarios whose networks are tried in the others: those of the most weight


@dataclass(frozen=True)
class Rival:
    """One scenario's own network in a scenario."""

    owner: int
    scenario: int
    status: Status
    cost: float | None


@dataclass(frozen=True)
class Choice:
    status: Status
    network: Network = ()
    value: float | None = None
    lower_bound: float | None = None
    own: Sequence[float] = ()  # each scenario's cheapest design found, on any network
    rivals: Sequence[Rival] = ()
    solutions: Sequence[Solution] = field(default=(), repr=False)  # of each scenario, on the network


def _solve_all(trials: Trials, pairs: list[tuple[Network, int]], until: float) -> None:
    """Each gets an even share of the time that the ones before have left."""
    pairs = [pair for pair in pairs if not trials.is_settled(*pair)]

    def solve(position: int) -> None:
        network, scenario = pairs[position]
        seconds = (trials.crew.remaining() - until) / math.ceil((len(pairs) - position) / trials.crew.count)
        if seconds > 0:
            trials.on(
                network,
                scenario,
                trials.layout(network, scenario),
                min(seconds, trials.settings.time_limit),
                "unexplained",
            )

    trials.each(solve, range(len(pairs)))


def _rival(trials: Trials, network: Network, owner: int, scenario: int) -> Rival:
    instance = trials.instances[scenario].changed(built=as_built(trials.instances[0].dataset, network))
    found = judge(instance, trials.known.get(network, {}).get(scenario) or Solution("unknown")).solution
    return Rival(owner, scenario, found.status, found.cost)


def _bound(trials: Trials, own: list[Solution], tree: Tree | None) -> float | None:
    goal, slack = trials.goal, 1 - trials.settings.gap
    if tree:
        floors = [*tree.left, *([[trials.cost(trials.best, s) for s in trials.scenarios]] if trials.best else [])]
        return min((goal.score([slack * cost for cost in costs], trials.own).value for costs in floors), default=None)
    if all(found.lower_bound is None for found in own):
        return None
    return goal.score([found.lower_bound or 0.0 for found in own], trials.own).value


def choose(
    instances: Sequence[Instance], own: list[Solution], goal: Goal, settings: SolverSettings, crew: Crew,
    earlier: Sequence[Network] = (),
) -> Choice:  # fmt: skip
    """`own` has each scenario's solution with no network given, and `earlier` networks that are worth a try."""
    if any(found.status == "infeasible" for found in own):
        return Choice("infeasible")
    trials, seconds, is_tiny = (
        Trials(instances, goal, settings, crew),
        crew.remaining(),
        instances[0].size <= _TINY_NODES,
    )
    for scenario, found in enumerate(own):
        trials.record(scenario, found)
    networks = {s: network for s, found in enumerate(own) if (network := network_of(found))}
    starts = {networks[s]: found.design.layout for s, found in enumerate(own) if found.design}
    is_quick = is_tiny or _FEWEST_BRANCHES * max(found.seconds for found in own) < seconds * crew.count
    proving = is_quick and settings.method != "search" and all(found.status == "optimal" for found in own)
    reserve = (_LAST_SOLVES + _RIVALS) * seconds
    search = Search(trials, "unexplained" if is_tiny and proving else "refine", reserve + _PROOF * seconds * proving)
    seeds = {network: layout for layout in list(starts.values())[:1] for network in earlier} | starts
    trials.each(lambda seed: search.fit(*seed), seeds.items())
    if not (is_tiny and proving):
        search.try_blends()
        search.improve()
    tree = Tree(trials, own) if proving else None
    if tree:
        tree.work(reserve)
    owners = sorted(sorted(networks, key=lambda s: -goal.weights[s])[:_MOST_RIVALS])
    pairs = dict.fromkeys(
        (networks[owner], s) for owner in owners for s in trials.scenarios if networks[owner] != networks.get(s)
    )
    _solve_all(trials, list(pairs), max(_LAST_SOLVES * seconds, crew.remaining() - 2 * _RIVALS * seconds))
    if trials.best:
        _solve_all(trials, [(trials.best, s) for s in trials.scenarios], 0.0)
    rivals = [_rival(trials, networks[owner], owner, s) for owner in owners for s in trials.scenarios]
    bound, is_closed = _bound(trials, own, tree), bool(tree and not tree.left)
    if not (network := trials.best):
        return Choice("infeasible" if is_closed else "unknown", (), None, bound, trials.own, rivals)
    value = trials.score(network).value
    is_closed |= goal.name == "mean" and bound is not None and is_proved(value, bound, settings.gap)
    solutions = [trials.known[network][s] for s in trials.scenarios]
    bound = None if bound is None or bound > value * (1 + 1e-6) + 1e-9 else min(bound, value)
    return Choice(
        "optimal" if is_closed and bound is not None else "feasible",
        network,
        value,
        bound,
        trials.own,
        rivals,
        solutions,
    )

"""Choosing one network for all scenarios, and what may be claimed for it.

The choice has four phases: a heuristic search over networks; a branch and bound, where that stands a chance; the
cross-evaluation of each scenario's own network in the others; and a last solve of each scenario on the best network.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from model.check.verdict import judge
from model.futures.cache import OnBetter, SolutionCache
from model.futures.goal import Goal
from model.futures.networks import Network, network_of
from model.futures.pool import SolverPool
from model.futures.search import NetworkSearch
from model.futures.tree import NetworkTree
from model.problem.design import Layout, Solution, Status, is_proved
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.tuning.robust import DEFAULT_ROBUST_PARAMETERS, RobustParameters


@dataclass(frozen=True)
class CrossEvaluation:
    """How the own network of the scenario `owner` does in `scenario`."""

    owner: int
    scenario: int
    status: Status
    cost: float | None


@dataclass(frozen=True)
class Choice:
    """The chosen network, with its value on the goal and a lower bound on the value of any network."""

    status: Status
    network: Network = ()
    value: float | None = None
    lower_bound: float | None = None
    own_costs: Sequence[float] = ()  # of each scenario's cheapest design found, on any network
    cross_evaluations: Sequence[CrossEvaluation] = ()
    solutions: Sequence[Solution] = field(default=(), repr=False)  # of each scenario, on the network


def choose(
    instances: Sequence[Instance],
    own_solutions: list[Solution],
    goal: Goal,
    settings: SolverSettings,
    pool: SolverPool,
    *,
    earlier_networks: Sequence[Network] = (),
    on_better: OnBetter = lambda network, score: None,
    tuning: RobustParameters = DEFAULT_ROBUST_PARAMETERS,
) -> Choice:
    """Choose the network that does best on the goal over all instances, in the time that the pool has left.

    `own_solutions` has each scenario's solution with no network given. `earlier_networks` are worth a try too.
    `on_better` hears of the best network whenever its score changes, and may be called from any thread.
    """
    if any(solution.status == "infeasible" for solution in own_solutions):
        return Choice("infeasible")
    cache = SolutionCache(instances, goal, settings, pool, tuning, on_better)
    seconds = pool.remaining_seconds()
    for scenario, solution in enumerate(own_solutions):
        cache.record(scenario, solution)

    tree = _search_and_prove(cache, own_solutions, earlier_networks, seconds)

    own_networks = [network_of(solution) for solution in own_solutions]
    owners = _heaviest_owners(cache, own_networks)
    _solve_on_own_networks(cache, owners, own_networks, seconds)
    if cache.best:
        _solve_all(cache, [(cache.best, scenario) for scenario in cache.scenarios], reserved_seconds=0.0)

    cross_evaluations = [
        _cross_evaluation(cache, network, owner, scenario)
        for owner, network in owners.items()
        for scenario in cache.scenarios
    ]
    choice = _conclude(cache, own_solutions, tree)
    return replace(choice, own_costs=cache.own_costs, cross_evaluations=cross_evaluations)


def _search_and_prove(
    cache: SolutionCache, own_solutions: list[Solution], earlier_networks: Sequence[Network], seconds: float
) -> NetworkTree | None:
    """Run the first two phases, out of `seconds` for the whole choice. Returns the tree, if a proof was tried."""
    tuning = cache.tuning
    is_tiny = cache.instances[0].size <= tuning.tiny_nodes
    slowest_seconds = max(solution.seconds for solution in own_solutions)
    is_quick = is_tiny or tuning.fewest_proof_solves * slowest_seconds < seconds * cache.pool.workers
    has_own_optima = all(solution.status == "optimal" for solution in own_solutions)
    tries_proof = is_quick and has_own_optima and cache.settings.method != "search"
    uses_only_milp = is_tiny and tries_proof

    seconds_after_proof = (tuning.final_share + tuning.cross_evaluation_share) * seconds
    proof_seconds = tuning.proof_share * seconds if tries_proof else 0.0
    search = NetworkSearch(cache, "unexplained" if uses_only_milp else "refine", seconds_after_proof + proof_seconds)
    starts = _starts(own_solutions, earlier_networks)
    cache.pool.map(lambda network: search.price_and_repair(network, starts[network]), starts)
    if not uses_only_milp:
        search.try_blends()
        search.improve()

    if not tries_proof:
        return None
    tree = NetworkTree(cache, own_solutions)
    tree.run(seconds_after_proof)
    return tree


def _starts(own_solutions: list[Solution], earlier_networks: Sequence[Network]) -> dict[Network, Layout]:
    """The networks to price first, each with a layout to start from. The earlier ones borrow a scenario's."""
    own_starts = {}
    for solution in own_solutions:
        network = network_of(solution)
        if network and solution.design:
            own_starts[network] = solution.design.layout
    if not own_starts:
        return {}
    borrowed = next(iter(own_starts.values()))
    return dict.fromkeys(earlier_networks, borrowed) | own_starts


def _heaviest_owners(cache: SolutionCache, own_networks: list[Network | None]) -> dict[int, Network]:
    """The own networks that are to be cross-evaluated, by their scenarios, in the scenarios' order."""
    found = {scenario: network for scenario, network in enumerate(own_networks) if network}
    heaviest_first = sorted(found, key=lambda scenario: -cache.goal.weights[scenario])
    return {owner: found[owner] for owner in sorted(heaviest_first[: cache.tuning.most_cross_evaluated])}


def _solve_on_own_networks(
    cache: SolutionCache, owners: dict[int, Network], own_networks: list[Network | None], seconds: float
) -> None:
    """Solve each scenario on the owners' networks. If time is to spare, this may take twice its share of `seconds`."""
    tuning = cache.tuning
    pairs = [
        (network, scenario)
        for network in dict.fromkeys(owners.values())
        for scenario in cache.scenarios
        if network != own_networks[scenario]
    ]
    spare_seconds = cache.pool.remaining_seconds() - 2 * tuning.cross_evaluation_share * seconds
    _solve_all(cache, pairs, reserved_seconds=max(tuning.final_share * seconds, spare_seconds))


def _solve_all(cache: SolutionCache, pairs: Iterable[tuple[Network, int]], reserved_seconds: float) -> None:
    """Solve pairs of a network and a scenario. Each gets an even share of the time that the ones before have left."""
    pool = cache.pool
    unsolved = [pair for pair in pairs if not cache.is_solved(*pair)]

    def solve(position: int) -> None:
        network, scenario = unsolved[position]
        rounds_left = math.ceil((len(unsolved) - position) / pool.workers)
        seconds = min((pool.remaining_seconds() - reserved_seconds) / rounds_left, cache.settings.time_limit)
        if seconds > 0:
            cache.solve_on(network, scenario, cache.layout(network, scenario), seconds, "unexplained")

    pool.map(solve, range(len(unsolved)))


def _cross_evaluation(cache: SolutionCache, network: Network, owner: int, scenario: int) -> CrossEvaluation:
    """The scenario's result on the owner's network, as the evaluator confirms it."""
    claimed = cache.solution(network, scenario) or Solution("unknown")
    checked = judge(cache.instance_on(network, scenario), claimed).solution
    return CrossEvaluation(owner, scenario, checked.status, checked.cost)


def _lower_bound(cache: SolutionCache, own_solutions: list[Solution], tree: NetworkTree | None) -> float | None:
    """A lower bound on the value of any network. Without a tree, it is the wait-and-see bound."""
    if tree is None:
        if all(solution.lower_bound is None for solution in own_solutions):
            return None
        own_bounds = [solution.lower_bound or 0.0 for solution in own_solutions]
        return cache.goal.score(own_bounds, cache.own_costs).value

    cost_vectors: list[Sequence[float]] = [*tree.open_bounds()]
    if cache.best:
        cost_vectors.append(cache.costs(cache.best))
    proved_share = 1 - cache.settings.gap  # an optimum is proved only up to the solver's gap
    scores = [cache.goal.score([proved_share * cost for cost in costs], cache.own_costs) for costs in cost_vectors]
    return min((score.value for score in scores), default=None)


def _conclude(cache: SolutionCache, own_solutions: list[Solution], tree: NetworkTree | None) -> Choice:
    """The best network with its solutions, and the status and bound that may be claimed."""
    bound = _lower_bound(cache, own_solutions, tree)
    is_tree_closed = tree is not None and not tree.open_bounds()
    network = cache.best
    if not network:
        return Choice("infeasible" if is_tree_closed else "unknown", lower_bound=bound)

    value = cache.score(network).value
    by_scenario = cache.solutions_on(network)
    solutions = [by_scenario[scenario] for scenario in cache.scenarios]
    if bound is None or bound > value * (1 + 1e-6) + 1e-9:  # a bound above a true value is wrong, and is withheld
        return Choice("feasible", network, value, solutions=solutions)
    is_gap_closed = cache.goal.name == "mean" and is_proved(value, bound, cache.settings.gap)
    status: Status = "optimal" if is_tree_closed or is_gap_closed else "feasible"
    return Choice(status, network, value, min(bound, value), solutions=solutions)

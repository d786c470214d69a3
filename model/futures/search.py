"""The search over networks: the scenarios' own, some made for a blend of them all, and changes to the best."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from model.costing.costing import Costing
from model.costing.sizing import hub_loads, traffic
from model.futures.networks import Network, network_of
from model.futures.trials import Trials
from model.problem.arrays import Floats
from model.problem.design import Layout
from model.problem.instance import Instance, Level
from model.problem.job import Effort

Move = tuple[int | None, int | None]  # the level that goes, and the one that comes

# Powers of a hub's peak over its mean load, by which a blend shrinks it. Under 1, a peak is partly routed round it.
_CAUTION = (1.0, 0.5, 0.8, 0.25)
_BLEND_SHARE = 0.35  # of the search's time
_NEAR = 3  # sites that a hub may move to
_HOPELESS = 0.012  # a move that seems to cost this much more is dropped: refining is seldom off by half as much
_DOUBTFUL = 0.004  # one that seems to cost less than this much more is refined again
_TRIES = 3


class Search:
    def __init__(self, trials: Trials, effort: Effort, until: float) -> None:
        """It works while more than `until` seconds remain."""
        self._trials, self._sites, self._effort, self._until = trials, trials.sites, effort, until
        volumes = [float(instance.demand.sum()) for instance in trials.instances]
        self._by_volume = sorted(trials.scenarios, key=lambda s: -volumes[s])
        self._seemed: dict[Move, float] = {}  # the share that each move added when last tried

    @property
    def _left(self) -> float:
        return self._trials.crew.remaining() - self._until

    def _on(self, network: Network, scenario: int, start: Layout | None) -> float:
        return self._trials.on(network, scenario, start, self._left / 4, self._effort)

    def _raised(self, network: Network, scenario: int, start: Layout) -> Network | None:
        """The same hubs, each as large as the scenario wants it, if that is larger."""
        levels = sorted(
            k for own in network for ladder in [self._sites.ladder(own)] for k in ladder[ladder.index(own) :]
        )
        sites, start = [self._sites.levels[k].node for k in network], self._sites.adapted(start, network)
        return network_of(self._trials.among(levels, sites, scenario, start, self._left / 4, self._effort))

    def fit(self, network: Network, start: Layout) -> Network | None:
        """Price a network in every scenario, and raise its levels for those that it cannot serve."""
        trials, waiting = self._trials, list(self._by_volume)
        if not self._sites.qualifies(network):
            return None
        layouts = {s: trials.layout(network, s) for s in waiting if trials.cost(network, s) < math.inf}
        while waiting := [s for s in waiting if trials.cost(network, s) == math.inf]:
            own = layouts.get(scenario := waiting[0]) or start
            if self._left <= 0:
                return None
            if self._on(network, scenario, own) == math.inf:
                if not (raised := self._raised(network, scenario, own)):
                    return None
                network, waiting = raised, list(self._by_volume)
            layouts[scenario] = trials.layout(network, scenario)
        return network

    def _peaks(self, network: Network | None, shares: Floats) -> Floats:
        """[node]: the highest load of its hub in any scenario, over the mean load."""
        trials = self._trials
        if not (layout := trials.layout(network or (), self._by_volume[0])):
            volumes = np.array([instance.demand.sum() for instance in trials.instances])
            return np.full(trials.instances[0].size, volumes.max() / (shares @ volumes or 1))
        loads = np.array([hub_loads(c, layout, traffic(c, layout))[0] for c in map(Costing, trials.instances)])
        return np.asarray(
            (loads.max(axis=0) / np.maximum(shares @ loads, 1e-300))[list(layout.collect_hub)].clip(1, 10)
        )

    def _blend(self, shares: Floats) -> Instance:
        """The rules of the busiest scenario, with the mean of everyone's volumes and prices."""
        instances, nodes = self._trials.instances, self._trials.instances[0].dataset.nodes
        prices = ("demand_scale", "fixed_cost_scale", "co2_price", "collect_factor", "trunk_factor", "deliver_factor")
        mean: dict[str, object] = {key: shares @ [getattr(x.parameters, key) for x in instances] for key in prices}
        for key in ("origin_scale", "destination_scale"):
            scales = [[getattr(x.parameters, key).get(node, 1.0) for node in nodes] for x in instances]
            mean[key] = dict(zip(nodes, (shares @ scales).tolist(), strict=True))
        return instances[self._by_volume[0]].changed(**mean, open=tuple(nodes[k] for k in sorted(self._sites.forced)))

    def try_blends(self) -> None:
        """The search for one scenario is far quicker at choosing sites than any over networks."""
        trials, allowed, count = self._trials, self._sites.allowed, self._trials.crew.count
        weights = np.array(trials.goal.weights if trials.goal.name == "mean" else [1.0] * len(trials.instances))
        blend, peaks = self._blend(weights / weights.sum()), self._peaks(trials.best, weights / weights.sum())
        seconds = min(_BLEND_SHARE * self._left / math.ceil(len(_CAUTION) / count), trials.settings.time_limit)

        def attempt(caution: float) -> None:
            offered = map(self._sites.levels.__getitem__, allowed)
            levels = tuple(replace(x, capacity=x.capacity / peaks[x.node] ** caution) for x in offered)
            job = trials.job(blend, trials.layout(trials.best or (), 0), seconds, "unexplained")
            settings = job.settings.model_copy(update={"method": "search"})
            if design := trials.crew.solve(replace(job, levels=levels, settings=settings)).design:
                self.fit(tuple(sorted(allowed[k] for k in design.levels)), design.layout)

        trials.each(attempt, _CAUTION * (seconds > 0))

    def _moves(self, network: Network) -> Iterator[Move]:
        """Levels first, since they are few and most often pay."""
        sites, taken = self._sites, {self._sites.levels[k].node for k in network}
        for k in network:
            ladder = sites.ladder(k)
            yield from ((k, other) for other in ladder if abs(ladder.index(other) - ladder.index(k)) == 1)
        yield from ((k, None) for k in network)
        for rank in range(_NEAR):
            for k, level in ((k, sites.levels[k]) for k in network):
                free = [site for site, tier in sites.ladders if tier == level.tier and site not in taken]
                for site in sorted(free, key=sites.apart[level.node].__getitem__)[rank : rank + 1]:
                    yield k, min(sites.ladders[site, level.tier], key=lambda o: _unlike(sites.levels[o], level))
        for (site, tier), ladder in sites.ladders.items():
            there = next((k for k in network if sites.levels[k].node == site), None)
            if there is None or sites.levels[there].tier != tier:
                yield there, ladder[0 if tier == "central" or there is None else -1]

    def _try(self, move: Move) -> None:
        """Scenario by scenario, for as long as the move seems to pay."""
        trials, (goes, comes) = self._trials, move
        best = trials.best or ()
        network = tuple(sorted([k for k in (*best, comes) if k not in (goes, None)]))
        if self._left <= 0 or (goes is not None and goes not in best) or not self._sites.qualifies(network):
            return
        self._seemed[move] = self._extra(network, best)

    def _extra(self, network: Network, best: Network) -> float:
        trials, extra = self._trials, math.inf
        for attempt in range(_TRIES):
            for done, scenario in enumerate(self._by_volume, 1):
                known = trials.cost(network, scenario) < math.inf
                self._on(network, scenario, trials.layout(network if known else best, scenario))
                if (
                    not attempt and (extra := self._guess(network, best)) > _HOPELESS * (1 + 1 / done)
                ) or self._left <= 0:
                    return extra
            if (extra := self._guess(network, best)) > _DOUBTFUL / (1 + attempt):
                break
        return extra

    def _guess(self, network: Network, best: Network) -> float:
        """The share by which it is worse, if the scenarios not yet tried fare like the others."""
        trials = self._trials
        ratios = {s: trials.cost(network, s) / (trials.cost(best, s) or 1) for s in list(trials.known.get(network, ()))}
        usual = sum(ratios.values()) / len(ratios)
        costs = [ratios.get(s, usual) * trials.cost(best, s) for s in trials.scenarios]
        guess, now = trials.goal.score(costs, trials.own).value, trials.score(best).value
        return guess - now if trials.goal.name == "regret" else guess / (now or 1) - 1

    def improve(self) -> None:
        """Until a whole round of moves changes nothing. Later rounds leave out those that were hopeless."""
        trials, before = self._trials, None
        while (best := trials.best) and best != before and self._left > 0:
            trials.each(lambda s, network=best: self._on(network, s, trials.layout(network, s)), trials.scenarios)  # type: ignore[misc]
            moves = sorted(self._moves(before := best), key=lambda move: self._seemed.get(move, _DOUBTFUL))
            trials.each(self._try, [move for move in moves if self._seemed.get(move, 0) < 2 * _HOPELESS])


def _unlike(level: Level, other: Level) -> float:
    return 0.0 if level.capacity == other.capacity else abs(level.capacity - other.capacity)

"""One visit to a tree node, in a study without direct lanes: bound it, probe it, then branch or solve its sub-MIP.

It branches on the first of these that is in doubt: the central hubs and their levels, the way of a late node, the
trucks on a backbone link, the central hub above a large node, and the small hubs.
See "Branching" in docs/formulation.md.
"""

import math
from dataclasses import dataclass, replace

from model.bound.arrays import FULL_TRUCKS
from model.bound.backbone_steps import LoadRange
from model.bound.relaxation import Relaxation
from model.bound.shared import DualSolution, SharedRelaxation
from model.problem.design import Layout
from model.proof.best_first import BestFirstTree, TreeNode
from model.proof.branching import Split, split_central_hubs, split_first, split_large_node, split_small_hubs
from model.proof.rounding import nearest_network
from model.proof.stalling import child_patience
from model.search.driver import Search
from model.state.domains import Domains
from model.state.rules import propagate

HubTreeNode = TreeNode[DualSolution]

_MOST_DOUBLINGS = 30  # of the largest sub-MIP, which only keeps the number finite


@dataclass(frozen=True, eq=False)
class _Candidates:
    """What the fractional design offers to branch on first. Of `split` and `load_ranges`, at most one has children."""

    split: Split  # on central hubs or lateness
    load_ranges: list[LoadRange]  # on a backbone truck
    hidden_cost: float  # what the fractional design saves by fractional backbone trucks


class HubTree(BestFirstTree[DualSolution]):
    """The branch and bound on hubs, trucks and allocations."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._networks_tried: set[bytes] = set()
        self._slow_size = math.inf  # from this size of the domains on, whole trucks are known to be too slow

    def _set_up_root(self, layout: Layout | None) -> DualSolution:
        priced = self.search.priced_caps
        tuning = self.incumbent.tuning.bound
        self._shared_relaxation = SharedRelaxation(
            priced.costing, priced.data, self.search.domains, priced.lagrangian_constant, tuning
        )
        return self._shared_relaxation.first_dual(layout)

    def _has_loads_of(self, tree_node: HubTreeNode, layout: Layout) -> bool:
        return tree_node.loads is None or self._shared_relaxation.backbone.admits(tree_node.loads, layout)

    def _visit(self, tree_node: HubTreeNode) -> list[HubTreeNode]:
        relaxation, bounded = self._bound(tree_node)
        if self._is_done_for_now(bounded):
            return [bounded]
        candidates = self._candidates(relaxation)  # before probing, which resets the load multipliers
        if not candidates.split.children or self.visited <= self._tuning.first_suggestions:
            self._suggest_network(relaxation)
        probed = self._probe(bounded, relaxation)
        if probed.domains.is_empty or probed.bound > self.incumbent.cost:  # the search may just have beaten it
            return []
        return self._branch(probed, relaxation, candidates) or [self._leave_undivided(probed, tree_node.domains)]

    def _is_done_for_now(self, tree_node: HubTreeNode) -> bool:
        return tree_node.bound >= self._cutoff or self._is_over() or self._can_wait(tree_node.bound)

    def _choices(self, domains: Domains) -> int:
        """Return the number of ways to collect a node, beyond the one that each node needs."""
        return domains.size() - self.incumbent.costing.instance.size

    def _has_trucks_to_round(self, domains: Domains) -> bool:
        """Return whether feeders have trucks or arc limits, which a bound with full trucks does not see."""
        data = self.search.data
        return bool((data.truck_type_count.any() or data.has_arc_limits) and domains.small.any())

    # Bounding

    def _bound(self, tree_node: HubTreeNode) -> tuple[Relaxation, HubTreeNode]:
        """Return the most telling relaxation, and the tree node with its new bound and the dual solution to hand on."""
        tuning = self._tuning
        dual = tree_node.dual
        age = min(tree_node.age, tuning.most_age)
        relaxation = Relaxation(self._shared_relaxation, tree_node.domains, dual, age, tree_node.loads)
        patience = tuning.stalling.root
        if tree_node.age:
            has_trucks = bool(self.search.data.truck_type_count.any())
            patience = child_patience(has_trucks, dual.counts_whole_trucks, tree_node.visits, tuning.stalling)
        self._ascend(relaxation, tree_node, patience)
        tree_node = replace(_raised(tree_node, relaxation.bound), age=tree_node.age + relaxation.rounds)

        may_round = not dual.counts_whole_trucks and self._has_trucks_to_round(tree_node.domains)
        if may_round and not self._is_done_for_now(tree_node):
            if self._is_large and dual.trucks == FULL_TRUCKS and self._shared_relaxation.has_feeder_steps:
                relaxation, tree_node = self._bound_by_steps(relaxation, tree_node)
            elif dual.trucks == FULL_TRUCKS or tree_node.domains.size() < tuning.whole_trucks_size:
                relaxation, tree_node = self._bound_with_whole_trucks(relaxation, tree_node)

        is_lost = tree_node.bound - relaxation.ascent_value > tuning.lost * self._gap(tree_node.bound)
        return relaxation, replace(tree_node, dual=relaxation.best_dual if is_lost else relaxation.warm_start())

    def _continued(self, relaxation: Relaxation, tree_node: HubTreeNode) -> Relaxation:
        """Return a second relaxation of the tree node, which goes on from the first and leaves that as it is."""
        dual = relaxation.warm_start()
        return Relaxation(self._shared_relaxation, tree_node.domains, dual, self._tuning.most_age, tree_node.loads)

    def _bound_by_steps(self, weaker: Relaxation, tree_node: HubTreeNode) -> tuple[Relaxation, HubTreeNode]:
        """Count feeder trucks by their step cost function, here and in the children."""
        stepped = self._continued(weaker, tree_node)
        stepped.count_by_steps()
        self._ascend(stepped, tree_node, self._tuning.stalling.root)
        return stepped, _raised(tree_node, stepped.bound)

    def _bound_with_whole_trucks(self, weaker: Relaxation, tree_node: HubTreeNode) -> tuple[Relaxation, HubTreeNode]:
        """Count whole feeder trucks, and go on doing so in the children if that works.

        Among many small nodes the search for clusters runs out of work, gains little, and misleads the ascent. Then it
        is done only once for each choice of central hubs, thoroughly, for that tree node's own bound.
        """
        tuning = self._tuning
        domains = tree_node.domains
        gap = self._gap(weaker.bound)
        is_slow = domains.size() >= self._slow_size
        if is_slow and (
            tree_node.loads
            or tree_node.visits
            or split_central_hubs(self.incumbent.costing, domains, weaker, tuning.branching)
        ):
            return weaker, tree_node
        whole = self._continued(weaker, tree_node)
        whole.count_whole_trucks(thoroughly=is_slow)
        self._ascend(whole, tree_node, tuning.stalling.rounding)
        tree_node = _raised(tree_node, whole.bound)
        gains_enough = whole.bound - weaker.bound >= max(tuning.worth_rounding * gap, whole.unproved)
        gets_through = whole.unproved <= tuning.unproved * gap
        if not is_slow and (gains_enough or gets_through):
            return whole, tree_node
        self._slow_size = min(self._slow_size, domains.size() / tuning.slow_size_divisor)
        return weaker, tree_node

    # Using the relaxation

    def _suggest_network(self, relaxation: Relaxation) -> None:
        """Have the search start from the network nearest to the fractional design, unless it has done so before."""
        parent = nearest_network(self.incumbent.costing.instance, relaxation)
        if parent is not None and parent.tobytes() not in self._networks_tried:
            self._networks_tried.add(parent.tobytes())
            self.search.start_from(parent)

    def _probe(self, tree_node: HubTreeNode, relaxation: Relaxation) -> HubTreeNode:
        """Return the tree node without the choices that cannot beat the best design, if there is one."""
        if not self.incumbent.best:
            return tree_node
        return replace(tree_node, domains=relaxation.survivors(self._cutoff))

    # Branching

    def _candidates(self, relaxation: Relaxation) -> _Candidates:
        split = split_first(self.incumbent.costing, relaxation, self._tuning.branching)
        if split.children:
            return _Candidates(split, [], 0.0)
        hidden_cost, load_ranges = relaxation.split_by_trucks()
        return _Candidates(split, load_ranges, hidden_cost)

    def _branch(self, tree_node: HubTreeNode, relaxation: Relaxation, candidates: _Candidates) -> list[HubTreeNode]:
        """Return the tree node's children, or none if it is better left undivided."""
        tuning = self._tuning
        choices = self._choices(tree_node.domains)
        split = candidates.split
        if split.is_peeled and choices > tuning.small_mip:
            return self._children(tree_node, split.children)
        trucks_matter = candidates.hidden_cost > tuning.worth_branching * self._gap(tree_node.bound)
        if trucks_matter and choices > tuning.small_mip_with_trucks:
            return [replace(tree_node, loads=loads, visits=0) for loads in candidates.load_ranges]
        if choices <= (tuning.small_mip_with_trucks if tree_node.dual.counts_whole_trucks else tuning.small_mip):
            return []
        if split.children and not split.is_peeled:
            return self._children(tree_node, split.children)
        return self._children(tree_node, self._split_finer(tree_node, relaxation))

    def _split_finer(self, tree_node: HubTreeNode, relaxation: Relaxation) -> list[Domains]:
        """Split by the central hub above a large node, or else by a small hub.

        Without trucks to round, a tree node is first bounded once more, since probing may then settle it.
        """
        tuning = self._tuning
        domains = tree_node.domains
        if not self._has_trucks_to_round(domains) and not tree_node.visits:
            return []
        children = split_large_node(self.incumbent.costing, domains, relaxation, tuning.branching)
        return children or split_small_hubs(domains, relaxation, tuning.branching)

    def _children(self, tree_node: HubTreeNode, parts: list[Domains]) -> list[HubTreeNode]:
        """Return a child for each part. The parts may date from before probing, so each is narrowed to its result."""
        costing = self.incumbent.costing
        return [
            replace(tree_node, domains=propagate(costing, part.intersection(tree_node.domains)), visits=0)
            for part in parts
        ]

    def _leave_undivided(self, tree_node: HubTreeNode, before_probing: Domains) -> HubTreeNode:
        """Solve the sub-MIP if it is small enough. A tree node that has just shrunk a lot is quicker to bound again."""
        tuning = self._tuning
        choices = self._choices(tree_node.domains)
        has_shrunk = tree_node.domains.size() <= tuning.shrunk_share * before_probing.size()
        # Under a limit on hours, the conflicts in the sub-MIP grow with the square of the choices.
        has_hours = self.incumbent.costing.delivery_times is not None
        doublings = min(tree_node.visits, tuning.doublings_under_hours if has_hours else _MOST_DOUBLINGS)
        if choices <= tuning.small_mip or (not has_shrunk and choices <= tuning.undivided_mip * 2**doublings):
            tree_node = _raised(tree_node, self._solve_sub_mip(tree_node))
        return tree_node if has_shrunk else replace(tree_node, visits=tree_node.visits + 1)


def _raised(tree_node: HubTreeNode, bound: float) -> HubTreeNode:
    """Return the tree node with the better of its own bound and this one."""
    return replace(tree_node, bound=max(tree_node.bound, bound))

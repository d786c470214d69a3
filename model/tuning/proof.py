"""Tuning constants of the branch and bound. They change its speed, and never what it proves.

The *size* of some domains is their number of ways to collect a node, and their *choices* are those beyond one for each
node. A tree node's *gap* is the distance from its bound to the best design's cost.
"""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from model.problem.parameters import Frozen

Share = Annotated[float, Field(ge=0, le=1)]


class Patience(Frozen):
    """An ascent has stalled if its last so many rounds closed no more than this share of the gap that is left."""

    share: Share
    rounds: PositiveInt


class StallingParameters(Frozen):
    """When to stop raising one tree node's bound."""

    # At the root, for stepped trucks, and in studies without trucks, whose bound is nearly tight.
    root: Patience = Patience(share=0.02, rounds=8)
    # On changing to whole trucks.
    rounding: Patience = Patience(share=0.03, rounds=5)
    # At other tree nodes, without and with direct lanes.
    child: Patience = Patience(share=0.08, rounds=5)
    lane_child: Patience = Patience(share=0.03, rounds=5)
    # Whole trucks are slow, so the first visit to a child that counts them looks back over only so many rounds.
    first_rounds_with_whole_trucks: PositiveInt = 3
    # Each return to a tree node asks for more: its share is divided by 1 + this x its earlier visits.
    persistence: NonNegativeFloat = 3
    # An ascent that is over this share of the gap under its best bound gets so many rounds to recover.
    dip: Share = 0.1
    recovery_rounds: NonNegativeInt = 14
    # Without a design, or with a poor one, the gap counts as this share of the bound.
    most_gap: PositiveFloat = 0.3


class BranchingParameters(Frozen):
    """Which choice to branch on. Its *doubt* is how far the fractional design is from making or refusing it."""

    # A central site with no more doubt is decided. A small hub is branched on only with more doubt than the second.
    decided: Share = 0.03
    small_hub_doubt: Share = 0.09
    # Opening a central site says more than closing it, so the distance from open counts this many times.
    opening_weight: PositiveFloat = 1.3
    # A central site with no more doubt is peeled off, the one whose use is furthest from the second figure first.
    peeled_doubt: Share = 0.06
    peeling_centre: Share = 0.45
    # Among more undecided sites nothing is peeled off, since probing closes the idle ones for less than a child each.
    few_sites: NonNegativeInt = 12
    # A node counts for its parcels x (this - its largest share under a central hub), so settled ones count a little.
    node_doubt_span: Annotated[float, Field(gt=1)] = 1.1
    # In guessing a node's hub, its cost counts this much beside how far the fractional design leaves the hub shut.
    cost_weight: NonNegativeFloat = 0.1
    # A hub by which a late node takes at least this share of its present hours counts as just as slow.
    nearly_as_slow: Share = 0.98


class ProofParameters(Frozen):
    """Tuning constants of the branch and bound."""

    stalling: StallingParameters = StallingParameters()
    branching: BranchingParameters = BranchingParameters()

    # A tree node with no more choices goes to the sub-MIP undivided. Whole trucks make that slow and the Lagrangian
    # bound strong, so they have a lower limit.
    small_mip: NonNegativeInt = 60
    small_mip_with_trucks: NonNegativeInt = 10
    # The limit for a tree node that has nothing to branch on. Each return to it doubles that limit, but only so often
    # under a limit on hours.
    undivided_mip: PositiveInt = 60
    doublings_under_hours: NonNegativeInt = 6
    # With direct lanes, a tree node always goes to the sub-MIP up to the first size, as `milp_size` counts. Beyond the
    # second, the sub-MIP would not reach the Lagrangian bound in time.
    small_lane_mip: NonNegativeInt = 12
    large_lane_mip: NonNegativeInt = 600
    # The seconds of a tree node's first sub-MIP while other tree nodes wait, and the factor for each later visit.
    first_mip_seconds: PositiveFloat = 4.0
    mip_seconds_growth: Annotated[float, Field(ge=1)] = 3
    # A tree node that probing has shrunk to this share of its size is bounded again before a large sub-MIP is tried.
    shrunk_share: Share = 0.7

    # Above this size of the root, no proof is in sight.
    large_instance: NonNegativeInt = 200_000
    # Under this size, the searches for clusters get through with whole trucks, so those replace stepped ones.
    whole_trucks_size: NonNegativeInt = 20_000
    # Once whole trucks have failed at some size, they count as slow from that size divided by this.
    slow_size_divisor: Annotated[float, Field(ge=1)] = 10
    # An inherited dual solution counts for at most so many rounds of work.
    most_age: NonNegativeInt = 10
    # The search starts from the fractional network of so many first tree nodes, even if that is still in doubt.
    first_suggestions: NonNegativeInt = 2

    # The rest are shares of a tree node's gap.
    # Fractional backbone trucks must hide this much, to be branched on.
    worth_branching: Share = 0.15
    # Whole feeder trucks must gain this much, to be counted although their searches run out of work.
    worth_rounding: Share = 0.2
    # Such searches may leave this much unproved.
    unproved: Share = 0.05
    # While the tree branches on trucks, its bound must rise by this much now and then, or it is stuck.
    progress: Share = 0.03
    # In a large instance, a tree node that leads the lowest by this much is put aside.
    lead: Share = 0.3
    # An ascent may end this far under its best bound, and the children still go on from its end.
    lost: Share = 0.5

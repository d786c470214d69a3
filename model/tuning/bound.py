"""Tuning constants of the Lagrangian bound. They change its strength and its speed, and never its validity."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from model.problem.parameters import Frozen
from model.tuning.kinds import KindParameters

Share = Annotated[float, Field(ge=0, le=1)]
Growth = Annotated[float, Field(gt=1)]


class VolumeParameters(Frozen):
    """The volume algorithm, which updates the multipliers."""

    # The least and the most weight of a new solution in the running means. These then span 10 to 50 steps, in which
    # each good cluster turns up.
    least_weight: Share = 0.02
    most_weight: Share = 0.1
    # A step goes this share of the way to the target, as the subgradient predicts it. Beyond 2 it would overshoot.
    first_step: PositiveFloat = 0.1
    shortest_step: PositiveFloat = 1e-4
    longest_step: Annotated[float, Field(gt=0, le=2)] = 2.0
    # The step grows after a success: by the first factor if the subgradient still points the same way.
    growth: Growth = 1.3
    slow_growth: Growth = 1.05
    # It shrinks by this factor after so many misses in a row.
    shrinking: Share = 0.66
    misses_to_shrink: PositiveInt = 6


class ClusterParameters(Frozen):
    """The cluster subproblem, which finds the cheapest cluster of one hub-parent pair."""

    # The work that one search may do, counted in items visited. The default is some 40 microseconds.
    work: PositiveInt = 30_000
    # What a step of the search costs beyond its loop over the items, in the same unit.
    work_per_step: PositiveInt = 8
    # A pair that has paid stays in the core for so many rounds. It is then priced at every step, not once a round.
    core_rounds: PositiveInt = 8
    # The quick removal of items stops at so few, or once a pass leaves more than this share of them.
    few_items: NonNegativeInt = 16
    thinned_share: Annotated[float, Field(ge=0, lt=1)] = 0.85
    # Passes that even out the division of mutual gains. The shares hardly move after three.
    sharing_passes: NonNegativeInt = 3
    # Rounding up costs half a truck on average, and the best of many clusters less. So the first window for whole
    # trucks is a little under that, in trucks, and each next one is wide enough that a few of them span two trucks.
    first_window: PositiveFloat = 0.4
    window_growth: Growth = 1.6
    # The range of a feeder's load multiplier. At a lower one, hundreds of nodes would be worth having.
    least_load_multiplier: PositiveFloat = 0.5
    most_load_multiplier: PositiveFloat = 8.0
    # The first change of that multiplier, and a change that is too small to be worth making.
    first_multiplier_change: PositiveFloat = 0.15
    least_multiplier_change: NonNegativeFloat = 0.003
    # The cutting planes stop once a step's bound is within this share of its truck cost from the best possible.
    step_tolerance: Share = 0.004


class BackboneParameters(Frozen):
    """The linearisation of the backbone, and its whole trucks."""

    # With more central sites left, no link's load is known closely enough to round it to whole trucks.
    few_hubs: PositiveInt = 12
    # From so many central sites on, the triangle inequality saves most of the work.
    many_hubs: PositiveInt = 24
    # The share of the sum of all rates that may be given up to make them keep that inequality.
    metric_loss: Share = 1e-3
    # A node's shares are rounded to so many steps, among few and among many hubs. Finer ones hardly raise the bound.
    share_steps: PositiveInt = 16
    share_steps_among_many: PositiveInt = 24
    kinds: KindParameters = KindParameters()
    # A direction pays all of a round trip once it is 2% fuller, and nearly equal loads do not flip the prices.
    direction_steepness: PositiveFloat = 50
    # The change of a link's load multiplier for a load that is twice what it should be. It slows down by the first
    # factor when the multiplier turns, and otherwise regains its pace by the second.
    pace: PositiveFloat = 4.0
    pace_on_turning: Share = 0.5
    pace_regained: Growth = 1.2
    # The highest load multiplier that a narrow last step may ask for.
    most_load_multiplier: Growth = 10.0
    # A last truck's doubt is its cost x its empty share x (this - its empty share). Under 2, a nearly empty truck
    # counts for less, since it is too easily done without.
    doubt_span: Growth = 1.6


class RoundParameters(Frozen):
    """The rounds of the dual ascent. A relaxation's *size* is its hub-parent pairs times its nodes."""

    # Steps of the multipliers between two changes of the backbone prices. The larger number is for where such a
    # change, or the pass over all pairs after the steps, costs as much as many steps.
    steps: Annotated[int, Field(ge=4)] = 8
    many_steps: Annotated[int, Field(ge=2)] = 18
    # Above this size, steps price only the core.
    core_size: NonNegativeFloat = 1e4
    # Above this size a relaxation is heavy. At ten times as much, a round is made in many short kernel calls.
    heavy_size: NonNegativeFloat = 2e5
    # For so many rounds from new multipliers, the pairs that pay change too fast for a core.
    rounds_before_core: NonNegativeInt = 10
    # The share of the gap by which the core may overrate its own steps, before those are undone.
    core_error: NonNegativeFloat = 0.5
    # New backbone prices get the weight `averaging / (rounds so far + averaging_delay)`, and at least the last.
    averaging: PositiveFloat = 4
    averaging_delay: PositiveInt = 6
    least_price_weight: Share = 0.02
    # In a heavy relaxation, inherited prices count for so many rounds more.
    heavy_inertia: NonNegativeInt = 20
    # The ascent aims at this multiple of the best cost, or its steps would vanish just short of a proof. Without a
    # design it aims at the second multiple of its own value.
    overshoot: Growth = 1.002
    overshoot_without_design: Growth = 1.3
    # After a warm start, the inherited running means count for so many solutions. The step starts at a multiple of
    # the inherited one, and at no less than the last.
    warm_solutions: PositiveInt = 25
    warm_step_growth: PositiveFloat = 3
    least_warm_step: PositiveFloat = 0.03
    # The multiples of `ClusterParameters.work` for a thorough round, and for certifying a bound.
    thorough_work: PositiveInt = 7
    certifying_work: PositiveInt = 20


class BoundParameters(Frozen):
    """Tuning constants of the Lagrangian bound."""

    volume: VolumeParameters = VolumeParameters()
    cluster: ClusterParameters = ClusterParameters()
    backbone: BackboneParameters = BackboneParameters()
    rounds: RoundParameters = RoundParameters()
    # Up to this size of the domains, probing forces each item in turn.
    item_probing_size: NonNegativeInt = 2500
    # An item's first multiplier includes this share of its feeder's cost.
    first_feeder_share: Share = 0.8
    # An item's multiplier moves in proportion to its parcels plus this share of the mean, so that small items move too.
    least_item_scale: NonNegativeFloat = 0.05
    # The multipliers of `parent` move this many times as far as those of `allocation`.
    parent_scale: PositiveFloat = 0.5


DEFAULT_BOUND = BoundParameters()

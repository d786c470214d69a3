"""Tuning constants of the iterated local search.

Temperatures and margins are shares of the *hub scale*, which is a layout's cost divided by its number of hubs.
A *steepness* softens the price of trucks: a link's last truck is paid in full once it is 1 / steepness full.
"""

from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from model.problem.parameters import Frozen


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("A range must give its lower end first.")
    return ends


Share = Annotated[float, Field(ge=0, le=1)]
Growth = Annotated[float, Field(ge=1)]
Range = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_ascending)]


class KernelParameters(Frozen):
    """The constants that the compiled kernels read. Each must be a plain number, since numba gets a copy of them."""

    # The descent.
    few_nodes: NonNegativeInt = 12
    """With no more nodes than this, every move is priced, because an estimate of its worth would save nothing."""
    hubs_tried: PositiveInt = 5
    """How many of its nearest hubs a node tries. One that keeps the rules seldom gains from a hub beyond these."""
    neighbours_queued_after_move: NonNegativeInt = 8
    """How many neighbours of a node that has moved are looked at again. They share the most traffic with it."""
    trucks_saved_by_rounding: NonNegativeInt = 2
    """The trucks that a move may save by luck, which is one up and one down."""
    swap_margin: NonNegativeFloat = 0.04
    """About the most that swaps gain after a descent without them, as a share of the hub scale."""

    # The choice of perturbation. Those that change no hub are half scatters and half shakes.
    hub_change_share: Share = 0.85
    """The share of perturbations that change hubs. Where costs are smooth, the hubs all but decide the allocations."""
    hub_change_share_if_lumpy: Share = 0.55
    """The same where costs jump, so that the allocations need perturbations of their own."""

    # One uniform draw picks the change of hubs, by these upper ends. Half of the changes move a hub, since that keeps
    # the counts and is accepted most often. The rarer ones change two hubs at once, which no single changes reach.
    replace_below: Share = 0.1
    """A draw below this opens a hub in place of a neighbour."""
    open_below: Share = 0.35
    """Otherwise, a draw below this opens a hub."""
    close_below: Share = 0.5
    """Otherwise, a draw below this closes a hub."""
    move_below: Share = 0.8
    """Otherwise, a draw below this moves a hub."""
    merge_below: Share = 0.85
    """Otherwise, a draw below this moves a hub and closes a neighbour."""
    split_below: Share = 0.9
    """Otherwise, a draw below this moves a hub and opens another. A higher draw moves a hub and its neighbour."""
    cheap_site_share: Share = 0.15
    """The share of hub changes that look at sites anywhere. Where capacity is dear, the best may be far away."""
    two_for_one_share: Share = 0.25
    """The share of those that close two hubs for the one that they open."""
    cheap_site_draws: PositiveInt = 20
    """About the most sites that are compared then. It is few enough that the same site does not always win."""
    neighbouring_hubs: PositiveInt = 3
    """A neighbouring hub is one of so many nearest."""
    farthest_hub_move: Annotated[int, Field(ge=2)] = 12
    """A hub moves to one of so many nearest sites. If it went further, it would lose its nodes."""
    neighbours_queued_after_opening: NonNegativeInt = 12
    """How many neighbours of a new hub are looked at again. They are the likeliest to join it."""
    trunk_share: Share = 0.8
    """The share of a node's parcels that a repair assumes to go beyond its hub."""
    backbone_share: Share = 0.5
    """The share of those that it assumes to be for the busiest central hub."""

    # Perturbations of the allocations.
    most_scattered: PositiveInt = 4
    """The most nodes that a scatter changes, which is just enough to leave a local optimum."""
    scatter_step: PositiveInt = 8
    """A scatter walks from a node to one of so many nearest."""
    least_shaken: PositiveInt = 8
    """The fewest neighbours that take part in a shake."""
    more_shaken: NonNegativeInt = 32
    """A random number below this is added to them, up to the neighbours that `KernelData` lists."""
    shake_moves_per_node: PositiveInt = 10
    """The moves that a shake tries for each of its nodes."""
    shake_temperature: NonNegativeFloat = 0.01
    """The highest temperature of a shake, which is about what one node's second-best hub costs more."""
    route_changes_per_move: NonNegativeInt = 4
    """The changes of route that a shake tries for each move of a node, which takes as long as they do."""

    # Annealing.
    parent_move_share: Share = 0.1
    """The share of a small hub's turns that try other parents. Pricing those takes as long as many other moves."""
    final_steepness: Growth = 300.0
    """The steepness at which annealing ends. At this one, a few parcels pay for a whole truck."""

    # Adaptive penalties. They rise faster than they fall, since a chain that is always over a limit finds nothing.
    penalty_period: PositiveInt = 12
    """Full descents between updates of the penalties: enough to measure a share, and few enough to adapt quickly."""
    too_few_violations: Share = 0.3
    """If a smaller share of those descents end over a limit, its penalty falls."""
    too_many_violations: Share = 0.6
    """If a larger share do, its penalty rises."""
    far_too_many_violations: Share = 0.9
    """If a larger share than this do, its penalty rises fast."""
    penalty_fall: Annotated[float, Field(gt=0, le=1)] = 0.85
    """The factor by which a penalty falls."""
    penalty_rise: Growth = 1.2
    """The factor by which a penalty rises."""
    penalty_fast_rise: Growth = 1.6
    """The factor by which a penalty rises fast."""

    @model_validator(mode="after")
    def _check_the_order_of_the_hub_changes(self) -> Self:
        ends = [self.replace_below, self.open_below, self.close_below]
        ends += [self.move_below, self.merge_below, self.split_below]
        if ends != sorted(ends):
            raise ValueError("The upper ends of the hub changes must not fall.")
        return self


class ChainParameters(Frozen):
    """How one chain is run."""

    hot: PositiveFloat = 0.02
    """The temperature at which a fresh chain starts. It accepts a hub at a second-best site."""
    warm: PositiveFloat = 0.005
    """The temperature at which a chain starts from a layout that it was given."""
    cold: PositiveFloat = 0.0005
    """The temperature at which a chain ends. It accepts little more than a node at its second-best hub."""
    first_global_penalty: PositiveFloat = 3.0
    """The penalty on the caps and on lateness before any chain has adapted it, as a multiple of the base penalty."""
    global_penalty_range: Range = (1e-3, 1e4)
    """The limits of that multiple. With a higher one, rounding in the penalties could pass for a gain."""
    batch_seconds: PositiveFloat = 0.01
    """The time between looks at the clock."""
    first_report_seconds: NonNegativeFloat = 0.05
    """How soon a running chain offers its best design while the solve has none."""
    report_seconds: NonNegativeFloat = 1.0
    """How often it does so afterwards."""


class TemperingParameters(Frozen):
    """How a tempered chain chooses hubs under soft prices, and then anneals while the prices harden."""

    steepness_ranges: Annotated[tuple[Range, ...], Field(min_length=1)] = ((1.0, 1.6), (3.2, 4.5), (5.0, 9.0))
    """The ranges from which the steepness is drawn, softest first.

    Where each link runs many trucks, the softest tells hubs apart best. Where it runs one or two for each of several
    commodities, a hub is good only if they come out nearly full, which soft prices hide.
    """
    penalty_range: Range = (0.4, 3.0)
    """The range of the fixed penalty on a parcel over a limit, as a multiple of the base penalty."""
    exploring_share: Share = 0.25
    """The share of draws that take any range of steepness instead of the best so far."""
    latest_result_weight: Share = 0.5
    """The weight of the latest result in a range's moving average."""
    worst_result: NonNegativeFloat = 0.02
    """A chain that ends further above the best design than this share counts as ending this far above it."""
    lane_steepness_factor: PositiveFloat = 3.5
    """How much steeper direct lanes are. Most run one truck, which a trickle of parcels must not get cheaply."""
    least_annealing_steepness: PositiveFloat = 1.5
    """Annealing starts at least this steep, so that a truck is paid in full once it is two thirds full."""
    temperature: PositiveFloat = 0.003
    """The temperature at which annealing starts, which is about a sixth of a truck between hubs."""
    temperature_with_lanes: PositiveFloat = 0.005
    """The same with direct lanes, whose routes change by whole trucks."""
    cooling: Growth = 10.0
    """The factor by which annealing cools. At its end, only the shortest detours are accepted."""
    penalty_growth: Growth = 100.0
    """The factor by which the penalties rise meanwhile."""
    stages: PositiveInt = 200
    """The number of temperatures in annealing."""
    moves_per_node: PositiveInt = 4
    """Annealing moves for each node and each iteration of the chain before, so that both take a like time."""
    moves_per_node_with_lanes: PositiveInt = 2
    """The same with direct lanes."""


class RegionParameters(Frozen):
    """How a good design is re-optimised one region at a time."""

    share_of_rounds: Share = 0.6
    """The share of rounds that work on regions, once that is due."""
    least_hubs_in_design: PositiveInt = 12
    """A design with fewer hubs is not divided into regions."""
    due_after_iterations_per_node: NonNegativeInt = 70
    """The iterations on the whole instance that come first, for each node."""
    due_after_iterations: NonNegativeInt = 30_000
    """The most iterations that come first."""
    most_gain: NonNegativeFloat = 0.005
    """About the largest share of the cost that regions gain. The further behind a design is, the rarer its turn."""
    longest_per_node: PositiveInt = 40
    """The most iterations that one design gets in one round, for each node."""
    least_hubs: PositiveInt = 2
    """The fewest hubs in a region, which must have enough to trade nodes and sites among."""
    most_hubs: PositiveInt = 8
    """The most hubs in a region."""
    soft_temperature: PositiveFloat = 0.01
    """The temperature at which the soft chain before annealing starts."""
    soft_iterations_per_node: PositiveInt = 2
    """The length of that chain, for each node of the region."""
    moves_per_node: PositiveInt = 14
    """The moves in each stage of annealing, for each node of the region."""
    most_doublings: NonNegativeFloat = 2.0
    """The temperature of annealing is doubled a random number of times, up to this."""
    plain_temperature: PositiveFloat = 0.0025
    """The temperature at which the plain chain after annealing starts."""
    plain_iterations_per_node: PositiveInt = 3
    """The length of that chain, for each node of the region."""
    plain_margin: NonNegativeFloat = 0.04
    """About the most that the plain chain gains, as a share of the hub scale."""
    counted_iterations_per_node: PositiveInt = 4
    """The iterations that all work on a region counts as, for each of its nodes."""

    @model_validator(mode="after")
    def _check_the_number_of_hubs(self) -> Self:
        _ascending((self.least_hubs, self.most_hubs))
        return self


class PlanningParameters(Frozen):
    """Which chains run: where they start, how long they are, and which are tempered."""

    elite_size: PositiveInt = 6
    """How many sets of central hubs are searched on. Real countries seldom have more good ones."""
    elite_bias: PositiveFloat = 3.0
    """A uniform draw is raised to this power to pick a member of the elite, which favours the best."""
    elite_temperatures: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = (0.005, 0.01, 0.02)
    """A chain from the elite starts at one of these temperatures."""
    fresh_at_first: NonNegativeInt = 6
    """So many chains start afresh at first, to fill the elite."""
    fresh_every: PositiveInt = 4
    """After that, one chain in so many starts afresh, since only a fresh start can confirm the best design."""
    reproducible_width: PositiveInt = 4
    """The chains in a round under an iteration limit. It is fixed, so that every machine gives the same design."""
    shortest_chain: PositiveInt = 60
    """The fewest iterations in a chain."""
    shortest_chain_per_node: PositiveInt = 4
    """The fewest iterations in a chain, for each node."""
    suggested_chain_per_node: PositiveInt = 2
    """The same for a chain from hubs that the bound suggests."""
    chain_growth: NonNegativeFloat = 0.075
    """A chain's length as a share of all iterations so far. Little is lost when time cuts such a chain short."""
    central_share: Share = 0.03
    """The share of hub changes that are to central hubs. They are dear, and pay mostly while a layout is rough."""
    central_share_if_fresh: Share = 0.1
    """The same after a fresh start."""
    central_share_if_suggested: Share = 0.02
    """The same from hubs that the bound suggests."""
    tempered_share: Share = 0.7
    """The share of rounds that are tempered in a large instance. The others find what only whole trucks make good."""
    large_instance_nodes: PositiveInt = 200
    """With fewer nodes than this, that share is smaller in proportion."""
    size_factor_with_lanes: PositiveInt = 4
    """With direct lanes a node counts so many times there, since there are that many more links to round."""
    plain_iterations_per_node: NonNegativeInt = 12
    """The iterations for each node before any chain is tempered, since such a chain has no design until it ends."""
    longest_soft_chain_per_node: PositiveInt = 20
    """The most iterations of a soft chain for each node. Luck in annealing counts, so more tries beat longer ones."""
    refining_annealing_factor: PositiveInt = 4
    """When a layout is refined, annealing takes so many times as long as the chain before it."""
    stuck_after: NonNegativeInt = 200
    """The iterations without a gain after which a search among few nodes is stuck.

    There, one truck or one rule can wall a design off by much of a hub's cost.
    """
    reheating_factors: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = (1.0, 8.0, 32.0, 128.0)
    """A stuck search makes each chain hotter than a fresh one by one of these factors."""
    central_share_if_stuck: Share = 0.3
    """The share of hub changes that are to central hubs then."""


class StoppingParameters(Frozen):
    """When a search without an iteration limit has stalled. Its *patience* is a number of iterations without gain."""

    least_patience: NonNegativeInt = 5000
    """The least patience. So many iterations take a fraction of a second where there are few nodes."""
    patience_per_node_pair: NonNegativeInt = 3
    """The patience for each pair of nodes, since a perturbation has about that many outcomes."""
    patience_per_node_pair_if_lumpy: NonNegativeInt = 20
    """The same where costs jump, which hides more local optima among the outcomes."""
    confirmations: NonNegativeInt = 6
    """The best design is confirmed once so many fresh starts have found it again."""
    patience_factor: PositiveFloat = 2.0
    """The search stops after this multiple of its patience."""
    patience_factor_if_confirmed: PositiveFloat = 0.25
    """The same once the best design is confirmed."""


class CapParameters(Frozen):
    """How the caps on trucks and CO2 are priced, and how the search works where they force a choice of trucks."""

    rounds: NonNegativeInt = 10
    """The most rounds of column generation. With two caps at most, the multipliers have converged by then."""
    time_share: Share = 0.3
    """No round starts after this share of the time limit."""
    chain_per_node: PositiveInt = 15
    """The iterations of each round's chain, for each node."""
    longest_chain: PositiveInt = 1500
    """The most iterations of that chain."""
    unpriced_every: PositiveInt = 3
    """About one chain of the search in so many runs without the multipliers."""
    size_all_up_to_nodes: NonNegativeInt = 12
    """With no more nodes than this, every promising layout that a chain passes is sized exactly."""
    most_collected: PositiveInt = 5000
    """The most such layouts that one chain collects."""


class SearchParameters(Frozen):
    """Tuning constants of the iterated local search."""

    kernels: KernelParameters = KernelParameters()
    chain: ChainParameters = ChainParameters()
    tempering: TemperingParameters = TemperingParameters()
    regions: RegionParameters = RegionParameters()
    planning: PlanningParameters = PlanningParameters()
    stopping: StoppingParameters = StoppingParameters()
    caps: CapParameters = CapParameters()

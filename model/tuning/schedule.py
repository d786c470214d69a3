"""Tuning constants for sharing the time and the cores among the engines."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from model.problem.parameters import Frozen

Share = Annotated[float, Field(ge=0, le=1)]


class ScheduleParameters(Frozen):
    """Tuning constants for sharing the time and the cores among the engines. Shares are of the time limit."""

    # Up to this many ways to collect a node, the whole MILP is quicker than loading the kernels, let alone compiling
    # them. The ways between hubs make a MILP with direct lanes as slow as one that is so many times larger.
    tiny_size: NonNegativeInt = 160
    lane_size_factor: PositiveInt = 6
    # That MILP gets at most these seconds and this share. With no more than so many nodes, it gets all the time.
    tiny_seconds: PositiveFloat = 15.0
    tiny_share: Share = 0.7
    few_nodes: NonNegativeInt = 7

    # The search runs so many chains before the proof starts. Their best is seldom more than a percent off.
    first_chains: NonNegativeInt = 4
    # Those chains end at this share at the latest.
    first_search_end: Share = 0.25
    # Where one core must do the proof too, the search ends here.
    lone_search_end: Share = 0.3
    # Beside the proof it ends here, and the proof gets all cores.
    parallel_search_end: Share = 0.9
    # With direct lanes, the search without them, which gives a start, gets this share.
    without_lanes_share: Share = 0.1
    # The search with them has all cores until here, since their bound soon stalls while designs go on improving.
    lane_search_end: Share = 0.65
    # A search that has been idle for this share, at so small a relative gap, leaves its cores to the proof.
    idle_share: Share = 0.1
    near_gap: Share = 0.01
    # A tree that gains nothing for this share leaves its cores to the search.
    stuck_share: Share = 0.15

    # A search that ends without a design, and with more than this share left, gave up and did not run out of time.
    gave_up_share: Share = 0.05
    # Explaining why there is no design gets at most these seconds, and this share of the time that is left.
    explaining_seconds: PositiveFloat = 20.0
    explaining_share: Share = 0.4

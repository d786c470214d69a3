"""Counts of hubs and forced sites that no network can meet, and the nearest ones that some network can."""

from dataclasses import dataclass, replace

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Flags
from model.problem.instance import Level


@dataclass(frozen=True)
class SiteRepair:
    """Why the rules on sites allow no network, and the changes of parameters after which they allow one."""

    costing: Costing  # with every step taken
    reasons: tuple[str, ...] = ()  # whole sentences
    steps: tuple[str, ...] = ()  # imperative clauses, to be joined with "and"

    def with_step(self, reason: str, step: str, **changes: object) -> "SiteRepair":
        """This repair with one more step, which makes these changes to the parameters."""
        costing = Costing(self.costing.instance.changed(**changes), tuning=self.costing.tuning)
        return SiteRepair(costing, (*self.reasons, reason), (*self.steps, step))

    def with_count(self, reason: str, parameter: str, count: int) -> "SiteRepair":
        """This repair with a step that sets a count of hubs. It replaces any earlier step that set the same count."""
        other_steps = tuple(step for step in self.steps if not step.startswith(f"set {parameter} "))
        changes = {parameter: (count, count)}
        return replace(self, steps=other_steps).with_step(reason, f"set {parameter} to {count}", **changes)


def repair_sites(costing: Costing) -> SiteRepair:
    """Check the counts of hubs against the open, closed and built sites. With no clash, the repair has no reasons."""
    repair = SiteRepair(costing)
    if costing.instance.built:
        return _repair_built_network(repair)
    repair = _repair_open_and_closed_sites(repair)
    repair = _lower_counts_to_sites(repair)
    return _raise_counts_to_open_sites(repair)


def _hubs_in_words(count: int, tier: str = "") -> str:
    noun = "hub" if count == 1 else "hubs"
    return f"{count:,} {tier} {noun}" if tier else f"{count:,} {noun}"


def _sites_in_words(count: int) -> str:
    if count == 0:
        return "no site"
    return "only 1 site" if count == 1 else f"only {count:,} sites"


def _can_hold(costing: Costing, tier: str) -> Flags:
    """[node]: whether a hub of this tier is allowed there."""
    in_tier = costing.is_central if tier == "central" else ~costing.is_central
    return np.isin(np.arange(costing.instance.size), costing.site[costing.allowed & in_tier])


def _largest_central_level(costing: Costing) -> Level:
    """The largest level of a central hub, whether it is allowed or not."""
    position = int(np.argmax(np.where(costing.is_central, costing.capacity, -1)))
    return costing.instance.dataset.levels[position]


def _repair_built_network(repair: SiteRepair) -> SiteRepair:
    """A network that is built leaves nothing to choose, so only it and the open and closed sites can clash."""
    parameters = repair.costing.instance.parameters
    built = repair.costing.instance.built

    barred = ", ".join(site for site in built if site in parameters.closed)
    if barred:
        reason = f"There is a hub in built at {barred}, where closed or a no-build area allows none."
        still_closed = tuple(site for site in parameters.closed if site not in built)
        repair = repair.with_step(reason, f"allow a hub at {barred}", closed=still_closed)

    missing = ", ".join(site for site in parameters.open if site not in built)
    if missing:
        reason = f"{missing} must have a hub, but built has none there."
        still_open = tuple(site for site in parameters.open if site in built)
        repair = repair.with_step(reason, f"take {missing} out of open", open=still_open)

    if all(tier != "central" for tier, _ in built.values()):
        repair = _build_central_hub(repair)
    return repair


def _build_central_hub(repair: SiteRepair) -> SiteRepair:
    instance = repair.costing.instance
    level = _largest_central_level(repair.costing)
    site = instance.dataset.nodes[level.node]
    step = f"build {site} as [central, {level.name}]"
    if site in instance.parameters.closed:
        step += ", though it is closed"
    return repair.with_step(
        "Every network needs a central hub, and built has none.",
        step,
        built=instance.built | {site: ("central", level.name)},
        closed=tuple(other for other in instance.parameters.closed if other != site),
    )


def _repair_open_and_closed_sites(repair: SiteRepair) -> SiteRepair:
    """Drop the open sites that can hold no hub, and allow a central hub if every site for one is closed."""
    costing = repair.costing
    parameters = costing.instance.parameters
    names = costing.instance.dataset.nodes
    can_be_central = _can_hold(costing, "central")

    is_barred = costing.forced & ~can_be_central & ~_can_hold(costing, "small")
    barred = [names[node] for node in np.flatnonzero(is_barred)]
    if barred:
        listed = ", ".join(barred)
        why = "has no row in hubs" if set(barred).isdisjoint(parameters.closed) else "is closed or in a no-build area"
        if len(barred) > 1:
            why = f"each {why}"
        still_open = tuple(site for site in parameters.open if site not in barred)
        repair = repair.with_step(
            f"{listed} must have a hub, but {why}.", f"take {listed} out of open", open=still_open
        )

    if not can_be_central.any() and costing.is_central.any():
        site = names[_largest_central_level(costing).node]
        reason = "Every site for a central hub is closed or in a no-build area."
        still_closed = tuple(other for other in parameters.closed if other != site)
        repair = repair.with_step(reason, f"allow a hub at {site}", closed=still_closed)
    return repair


def _lower_counts_to_sites(repair: SiteRepair) -> SiteRepair:
    """Allow the one central hub that every network needs, and ask for no more hubs than there are sites."""
    can_hold = {tier: _can_hold(repair.costing, tier) for tier in ("central", "small")}
    if repair.costing.instance.parameters.central_hubs[1] == 0:
        repair = repair.with_count("Every network needs a central hub.", "central_hubs", 1)

    instance = repair.costing.instance
    fewest = {"central": max(instance.parameters.central_hubs[0], 1), "small": instance.small_hubs[0]}
    for tier in ("central", "small"):
        site_count = int(can_hold[tier].sum())
        if fewest[tier] > site_count:
            hubs = _hubs_in_words(fewest[tier], tier)
            reason = f"The scenario asks for {hubs}, but {_sites_in_words(site_count)} can hold one."
            repair = repair.with_count(reason, f"{tier}_hubs", site_count)
            fewest[tier] = site_count

    hub_count = sum(fewest.values())
    site_count = int((can_hold["small"] | can_hold["central"]).sum())
    if hub_count > site_count:
        reason = f"The scenario needs {_hubs_in_words(hub_count)}, but has {_sites_in_words(site_count)}."
        repair = repair.with_count(reason, "small_hubs", site_count - fewest["central"])
    return repair


def _raise_counts_to_open_sites(repair: SiteRepair) -> SiteRepair:
    """Allow as many hubs as the open sites need, in each tier and in all."""
    costing = repair.costing
    most = {"central": costing.instance.parameters.central_hubs[1], "small": costing.instance.small_hubs[1]}
    for tier, other_tier in (("central", "small"), ("small", "central")):
        needed = int((costing.forced & ~_can_hold(costing, other_tier)).sum())
        if needed > most[tier]:
            reason = f"The sites in open need {_hubs_in_words(needed, tier)}, but the scenario allows {most[tier]:,}."
            repair = repair.with_count(reason, f"{tier}_hubs", needed)
            most[tier] = needed

    needed = int(costing.forced.sum())
    allowed = sum(most.values())
    if needed > allowed:
        reason = f"The sites in open need {_hubs_in_words(needed)}, but the scenario allows {allowed:,}."
        repair = repair.with_count(reason, "small_hubs", needed - most["central"])
    return repair

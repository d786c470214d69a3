"""Counts and forced sites that no choice of hubs can meet, and the nearest ones that some choice can."""

from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Flags


@dataclass(frozen=True)
class Mending:
    costing: Costing  # with every step taken
    reasons: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()

    def then(self, reason: str, step: str, **changes: object) -> "Mending":
        return Mending(Costing(self.costing.instance.changed(**changes)), (*self.reasons, reason), (*self.steps, step))

    def counting(self, reason: str, name: str, count: int) -> "Mending":
        """A count that is set twice is told once."""
        others = tuple(step for step in self.steps if not step.startswith(f"set {name} "))
        return Mending(self.costing, self.reasons, others).then(
            reason, f"set {name} to {count}", **{name: (count, count)}
        )


def _hubs(count: int, tier: str = "") -> str:
    return f"{count:,} {tier} hub{'s' * (count != 1)}".replace("  ", " ")


def _sites(count: int) -> str:
    return {0: "no site", 1: "only 1 site"}.get(count, f"only {count:,} sites")


def _able(costing: Costing, central: bool) -> Flags:
    """[node]"""
    return np.isin(np.arange(costing.instance.size), costing.site[costing.allowed & (costing.is_central == central)])


def _built(mending: Mending) -> Mending:
    """A network that is built leaves nothing to choose, so only it and the forced sites can clash."""
    parameters, built = mending.costing.instance.parameters, mending.costing.instance.built
    if barred := ", ".join(site for site in built if site in parameters.closed):
        kept = tuple(site for site in parameters.closed if site not in built)
        reason = f"There is a hub in built at {barred}, where closed or a no-build area allows none."
        mending = mending.then(reason, f"allow a hub at {barred}", closed=kept)
    if missing := ", ".join(site for site in parameters.open if site not in built):
        kept = tuple(site for site in parameters.open if site in built)
        mending = mending.then(
            f"{missing} must have a hub, but built has none there.", f"take {missing} out of open", open=kept
        )
    if all(tier != "central" for tier, _ in built.values()):
        reason, costing = "Every network needs a central hub, and built has none.", mending.costing
        site = int(np.argmax(np.where(costing.is_central, costing.capacity, -1)))
        level, instance = costing.instance.dataset.levels[site], costing.instance
        name = instance.dataset.nodes[level.node]
        closed = tuple(other for other in instance.parameters.closed if other != name)
        step = f"build {name} as [central, {level.name}]" + ", though it is closed" * (
            name in instance.parameters.closed
        )
        mending = mending.then(reason, step, built=built | {name: ("central", level.name)}, closed=closed)
    return mending


def _forced_sites(mending: Mending) -> Mending:
    costing = mending.costing
    parameters, names = costing.instance.parameters, np.array(costing.instance.dataset.nodes)
    if barred := names[costing.forced & ~_able(costing, True) & ~_able(costing, False)].tolist():
        why = "has no row in hubs" if set(barred).isdisjoint(parameters.closed) else "is closed or in a no-build area"
        reason = f"{', '.join(barred)} must have a hub, but {'each ' * (len(barred) > 1)}{why}."
        kept = tuple(name for name in parameters.open if name not in barred)
        mending = mending.then(reason, f"take {', '.join(barred)} out of open", open=kept)
    if not _able(costing, True).any() and costing.is_central.any():
        site = str(names[costing.site[np.argmax(np.where(costing.is_central, costing.capacity, -1))]])
        kept = tuple(name for name in parameters.closed if name != site)
        reason = "Every site for a central hub is closed or in a no-build area."
        mending = mending.then(reason, f"allow a hub at {site}", closed=kept)
    return mending


def _too_many(mending: Mending) -> Mending:
    small, central = (_able(mending.costing, tier) for tier in (False, True))
    if mending.costing.instance.parameters.central_hubs[1] == 0:
        mending = mending.counting("Every network needs a central hub.", "central_hubs", 1)
    instance = mending.costing.instance
    asked = {"central": max(instance.parameters.central_hubs[0], 1), "small": instance.small_hubs[0]}
    for tier, sites in (("central", int(central.sum())), ("small", int(small.sum()))):
        if asked[tier] > sites:
            reason = f"The scenario asks for {_hubs(asked[tier], tier)}, but {_sites(sites)} can hold one."
            mending, asked[tier] = mending.counting(reason, f"{tier}_hubs", sites), sites
    if sum(asked.values()) > (either := int((small | central).sum())):
        reason = f"The scenario needs {_hubs(sum(asked.values()))}, but has {_sites(either)}."
        mending = mending.counting(reason, "small_hubs", either - asked["central"])
    return mending


def _too_few(mending: Mending) -> Mending:
    costing, instance = mending.costing, mending.costing.instance
    most = {"central": instance.parameters.central_hubs[1], "small": instance.small_hubs[1]}
    for tier in most:
        if (needed := int((costing.forced & ~_able(costing, tier == "small")).sum())) > most[tier]:
            reason = f"The sites in open need {_hubs(needed, tier)}, but the scenario allows {most[tier]:,}."
            mending, most[tier] = mending.counting(reason, f"{tier}_hubs", needed), needed
    if (needed := int(costing.forced.sum())) > sum(most.values()):
        reason = f"The sites in open need {_hubs(needed)}, but the scenario allows {sum(most.values()):,}."
        mending = mending.counting(reason, "small_hubs", needed - most["central"])
    return mending


def mend_sites(costing: Costing) -> Mending:
    mending = Mending(costing)
    return _built(mending) if costing.instance.built else _too_few(_too_many(_forced_sites(mending)))

"""Counts and forced sites that no choice of hubs can meet, and the nearest ones that some choice can."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Flags
from model.tariff import Tariff


@dataclass(frozen=True)
class Mending:
    tariff: Tariff  # with every step taken
    reasons: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()

    def then(self, reason: str, step: str, **changes: object) -> "Mending":
        return Mending(Tariff(self.tariff.instance.changed(**changes)), (*self.reasons, reason), (*self.steps, step))

    def counting(self, reason: str, name: str, count: int) -> "Mending":
        """A count that is set twice is told once."""
        others = tuple(step for step in self.steps if not step.startswith(f"set {name} "))
        return Mending(self.tariff, self.reasons, others).then(
            reason, f"set {name} to {count}", **{name: (count, count)}
        )


def _hubs(count: int, tier: str = "") -> str:
    return f"{count:,} {tier} hub{'s' * (count != 1)}".replace("  ", " ")


def _sites(count: int) -> str:
    return {0: "no site", 1: "only 1 site"}.get(count, f"only {count:,} sites")


def _able(tariff: Tariff, central: bool) -> Flags:
    """[node]"""
    return np.isin(np.arange(tariff.instance.size), tariff.site[tariff.allowed & (tariff.is_central == central)])


def _forced_sites(mending: Mending) -> Mending:
    tariff = mending.tariff
    parameters, names = tariff.instance.parameters, np.array(tariff.instance.network.nodes)
    if barred := names[tariff.forced & ~_able(tariff, True) & ~_able(tariff, False)].tolist():
        why = "has no row in hubs" if set(barred).isdisjoint(parameters.closed) else "is closed or in a no-build area"
        reason = f"{', '.join(barred)} must have a hub, but {'each ' * (len(barred) > 1)}{why}."
        kept = tuple(name for name in parameters.open if name not in barred)
        mending = mending.then(reason, f"take {', '.join(barred)} out of open", open=kept)
    if not _able(tariff, True).any() and tariff.is_central.any():
        site = str(names[tariff.site[np.argmax(np.where(tariff.is_central, tariff.capacity, -1))]])
        kept = tuple(name for name in parameters.closed if name != site)
        reason = "Every site for a central hub is closed or in a no-build area."
        mending = mending.then(reason, f"allow a hub at {site}", closed=kept)
    return mending


def _too_many(mending: Mending) -> Mending:
    small, central = (_able(mending.tariff, tier) for tier in (False, True))
    if mending.tariff.instance.parameters.central_hubs[1] == 0:
        mending = mending.counting("Every network needs a central hub.", "central_hubs", 1)
    instance = mending.tariff.instance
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
    tariff, instance = mending.tariff, mending.tariff.instance
    most = {"central": instance.parameters.central_hubs[1], "small": instance.small_hubs[1]}
    for tier in most:
        if (needed := int((tariff.forced & ~_able(tariff, tier == "small")).sum())) > most[tier]:
            reason = f"The sites in open need {_hubs(needed, tier)}, but the scenario allows {most[tier]:,}."
            mending, most[tier] = mending.counting(reason, f"{tier}_hubs", needed), needed
    if (needed := int(tariff.forced.sum())) > sum(most.values()):
        reason = f"The sites in open need {_hubs(needed)}, but the scenario allows {sum(most.values()):,}."
        mending = mending.counting(reason, "small_hubs", needed - most["central"])
    return mending


def mend_sites(tariff: Tariff) -> Mending:
    return _too_few(_too_many(_forced_sites(Mending(tariff))))

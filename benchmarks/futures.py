"""One network for several futures, against each future's own network with its levels raised to fit."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

from benchmarks.instances import SHARED
from benchmarks.measure import HUBPLAN, measure, show
from flows.runtime.solvers import Solvers, local_solvers
from model.check.verdict import judge
from model.futures.networks import Network, Sites, as_built, network_of
from model.problem.instance import Instance
from model.problem.job import Job
from model.problem.parameters import SolverSettings
from model.warm_up import load_kernels
from transforms.deriving.inputs import read_inputs
from transforms.output.records import from_record
from transforms.starters.copy import copy_study
from transforms.study.loading import load_study
from warehouse.query import records
from warehouse.store import DEFAULT_FOLDER, Warehouse

_REGIONS = (
    ["İSTANBUL", "KOCAELİ", "TEKİRDAĞ"], ["ANKARA", "KONYA", "ESKİŞEHİR"], ["İZMİR", "MANİSA", "AYDIN"],
    ["ANTALYA", "MUĞLA", "DENİZLİ"], ["ADANA", "İÇEL", "HATAY"], ["GAZİANTEP", "ŞANLIURFA", "DİYARBAKIR"],
    ["SAMSUN", "ORDU", "TRABZON"], ["VAN", "ERZURUM", "MALATYA"],
)  # fmt: skip


def _turkey(folder: Path) -> Path:
    """In each future, one region sends and receives 60% more."""
    copy_study(str(SHARED / "cases" / "real-turkey"), folder)
    study = yaml.safe_load((folder / "study.yaml").read_text("utf-8"))
    grown = {region[0]: dict.fromkeys(region, 1.6) for region in _REGIONS}
    study["scenarios"] = {name: {"origin_scale": scale, "destination_scale": scale} for name, scale in grown.items()}
    study["parameters"] |= {"shared_trucks": True, "round_trips": True}
    (folder / "study.yaml").write_text(json.dumps(study))
    return folder


def _mean_if_raised(network: Network, instances: list[Instance], solvers: Solvers) -> float:
    """Each scenario takes the levels that it wants, none below the network's, and the largest are built."""
    sites, dataset = Sites(instances), instances[0].dataset
    offered = [k for own in network for k in sites.ladder(own)[sites.ladder(own).index(own) :]]
    opened, largest = tuple(as_built(dataset, network)), {dataset.levels[k].node: k for k in network}
    for instance in instances:
        levels, settings = tuple(dataset.levels[k] for k in offered), SolverSettings(method="search", time_limit=1)
        found = solvers.solve(Job(instance.changed(open=opened), settings, levels=levels, effort="unexplained"), id)
        for k in (offered[own] for own in network_of(found) or ()):
            largest[dataset.levels[k].node] = max(k, largest[dataset.levels[k].node], key=sites.ladder(k).index)
    costs, settings = [], SolverSettings(method="search", time_limit=3)
    for instance in (own.changed(built=as_built(dataset, largest.values())) for own in instances):
        checked = judge(instance, solvers.solve(Job(instance, settings, effort="unexplained"), id)).evaluation
        costs.append(checked.total_cost if checked else float("inf"))
    return sum(costs) / len(costs)


def _robust(study: str | Path, seconds: int, folder: Path) -> None:
    done = measure(HUBPLAN, "robust", study, "--time-limit", str(seconds), folder=folder)
    inputs, runs = read_inputs(load_study(study)), Warehouse(folder / DEFAULT_FOLDER).latest()[-1:]
    (choice,) = records(runs, "SELECT value, lower_bound, (SELECT max(regret) FROM scenarios) AS regret FROM robust")
    own = records(runs, "SELECT record FROM solves WHERE scenario LIKE '%own network'")
    networks = set(filter(None, (network_of(from_record(row["record"])) for row in own)))
    instances = [inputs.instance(scenario) for scenario in inputs.study.scenarios]
    with local_solvers(2) as solvers, ThreadPoolExecutor(2) as pool:
        rival = min(pool.map(lambda network: _mean_if_raised(network, instances, solvers), networks))
    show(f"{inputs.study.name}: `hubplan robust`, start to exit", done.seconds, "s", most=seconds)
    show("Its mean cost against the best own network, raised", 100 * (choice["value"] / rival - 1), "%", most=0)
    show("Its proved gap", 100 * (1 - choice["lower_bound"] / choice["value"]), "%")
    show("Its worst regret", 100 * choice["regret"], "%")


def run(folder: Path, quick: bool) -> None:
    load_kernels(with_bound=True)  # compiling is not counted
    _robust("iran-carrier", 100 if quick else 300, folder)
    show("`hubplan stress` of it", measure(HUBPLAN, "stress", "iran-carrier", folder=folder).seconds, "s", most=120)
    if SHARED.is_dir() and not quick:
        _robust(_turkey(folder / "turkey"), 600, folder)

"""One network for several futures, against each future's own network with its levels raised to fit."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

from benchmarks.instances import SHARED
from benchmarks.measure import HUBPLAN, measure, show
from flows.runtime.solvers import Solvers, local_solvers
from model.check.verdict import judge
from model.futures.networks import CandidateSites, Network, as_built, network_of
from model.problem.design import Solution
from model.problem.instance import Instance
from model.problem.job import Job
from model.problem.parameters import Built, SolverSettings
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


def _write_turkey_study(folder: Path) -> Path:
    """Write a study of Turkey in each of whose futures one region sends and receives 60% more."""
    copy_study(str(SHARED / "cases" / "real-turkey"), folder)
    study = yaml.safe_load((folder / "study.yaml").read_text("utf-8"))
    grown = {region[0]: dict.fromkeys(region, 1.6) for region in _REGIONS}
    study["scenarios"] = {name: {"origin_scale": scale, "destination_scale": scale} for name, scale in grown.items()}
    study["parameters"] |= {"shared_trucks": True, "round_trips": True}
    (folder / "study.yaml").write_text(json.dumps(study))
    return folder


def _solve(job: Job, solvers: Solvers) -> Solution:
    return solvers.solve(job, lambda best: None)


def _with_raised_levels(network: Network, instances: list[Instance], solvers: Solvers) -> Built:
    """Each scenario takes the levels that it wants, none below the network's, and the largest are built."""
    sites = CandidateSites(instances)
    dataset = instances[0].dataset
    offered = sites.same_or_larger_levels(network)
    offered_levels = tuple(dataset.levels[level] for level in offered)
    open_sites = tuple(as_built(dataset, network))
    settings = SolverSettings(method="search", time_limit=1)
    largest = {sites.site_of(level): level for level in network}
    for instance in instances:
        job = Job(instance.changed(open=open_sites), settings, levels=offered_levels, effort="unexplained")
        for position in network_of(_solve(job, solvers)) or ():
            level = offered[position]
            site = sites.site_of(level)
            largest[site] = max(level, largest[site], key=sites.levels_of_same_hub(level).index)
    return as_built(dataset, largest.values())


def _mean_cost_if_raised(network: Network, instances: list[Instance], solvers: Solvers) -> float:
    """The network's mean cost once its levels are raised to fit, or inf if a scenario still has no design on it."""
    built = _with_raised_levels(network, instances, solvers)
    settings = SolverSettings(method="search", time_limit=3)
    costs = []
    for instance in instances:
        on_network = instance.changed(built=built)
        solution = _solve(Job(on_network, settings, effort="unexplained"), solvers)
        evaluation = judge(on_network, solution).evaluation
        costs.append(evaluation.total_cost if evaluation else math.inf)
    return sum(costs) / len(costs)


def _measure_robust(study: str | Path, seconds: int, folder: Path) -> None:
    """Run `hubplan robust`, and compare its network with the best of the scenarios' own."""
    measured = measure(HUBPLAN, "robust", study, "--time-limit", str(seconds), folder=folder)
    inputs = read_inputs(load_study(study))
    runs = Warehouse(folder / DEFAULT_FOLDER).latest()[-1:]
    (choice,) = records(runs, "SELECT value, lower_bound, (SELECT max(regret) FROM scenarios) AS regret FROM robust")
    own_solves = records(runs, "SELECT record FROM solves WHERE scenario LIKE '%own network'")
    own_networks = set(filter(None, (network_of(from_record(row["record"])) for row in own_solves)))
    instances = [inputs.instance(scenario) for scenario in inputs.study.scenarios]
    with local_solvers(2) as solvers, ThreadPoolExecutor(2) as pool:
        best_own = min(pool.map(lambda network: _mean_cost_if_raised(network, instances, solvers), own_networks))
    show(f"{inputs.study.name}: `hubplan robust`, start to exit", measured.seconds, "s", most=seconds)
    show("Its mean cost against the best own network, raised", 100 * (choice["value"] / best_own - 1), "%", most=0)
    show("Its proved gap", 100 * (1 - choice["lower_bound"] / choice["value"]), "%")
    show("Its worst regret", 100 * choice["regret"], "%")


def run(folder: Path, quick: bool) -> None:
    """Measure `robust` and `stress` in this folder. A quick run gives `robust` less time, and leaves Turkey out."""
    load_kernels(with_bound=True)  # compiling is not counted
    _measure_robust("iran-carrier", 100 if quick else 300, folder)
    show("`hubplan stress` of it", measure(HUBPLAN, "stress", "iran-carrier", folder=folder).seconds, "s", most=120)
    if SHARED.is_dir() and not quick:
        _measure_robust(_write_turkey_study(folder / "turkey"), 600, folder)

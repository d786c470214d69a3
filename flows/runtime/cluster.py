"""Solving on a Dask cluster. Instances and answers travel over the network, so no disk is shared."""

import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from flows.runtime.solvers import Listener, SolverProcess, Solvers
from model.problem.design import Solution
from model.problem.instance import Dataset, Instance
from model.problem.job import Job
from model.problem.parameters import Parameters
from transforms.common.findings import Place, refusal
from transforms.output.fingerprint import model_version

_PATIENCE = 60.0  # seconds without a worker
_SAME_VERSION = "Install this version on every worker, and restart them."
_worker_thread = threading.local()


def _solve_on_worker(version: str, dataset: Dataset, parameters: Parameters, *job_fields: Any) -> Solution:
    """Solve a job on a Dask worker, if its solver has the given version.

    Each thread of a worker keeps a solver process, so that a crash or a time limit never takes the worker.
    """
    if version != model_version():
        raise ImportError("it has another version")  # it has joined since the workers were checked
    if not hasattr(_worker_thread, "process"):
        _worker_thread.process = SolverProcess()
    process: SolverProcess = _worker_thread.process
    job = Job(Instance(dataset, parameters), *job_fields)
    return process.solve(job, threads=1, listener=lambda best: None)


def _keep(dataset: Dataset) -> Dataset:
    """Return the dataset. As a task's result it is sent once, and is made again if its worker dies."""
    return dataset


def _await_workers(client: Any, address: str) -> int:
    """Wait until the cluster has a worker, and return the number of its threads."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        threads = int(sum(client.nthreads().values()))
        if threads:
            return threads
        if time.monotonic() > deadline:
            raise ConnectionError(f"The Dask scheduler at {address} has no workers. Start one: dask worker {address}")
        time.sleep(0.2)


def _check_workers(client: Any) -> None:
    """Raise ConnectionError unless every worker has this version of the solver."""

    def version() -> str:  # a local function travels as code, so it runs beside any version
        from transforms.output.fingerprint import model_version

        return model_version()

    for worker, found in sorted(client.run(version, on_error="return").items()):
        if found != model_version() and not isinstance(found, OSError):  # one that has just died does no harm
            fault = "has another version of hubplan" if isinstance(found, str) else f"cannot load hubplan ({found})"
            raise ConnectionError(f"The Dask worker at {worker} {fault}. {_SAME_VERSION}")


@contextmanager
def dask_solvers(address: str, most: int | None) -> Iterator[Solvers]:
    """Connect to the Dask scheduler at `address`, and yield solvers that run on its workers.

    `most` limits the jobs that are submitted at once. Faults of the cluster are raised as ConnectionError.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise refusal(Place("--dask"), "This needs Dask.", "Install it with `pip install distributed`.") from None
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = "Start it with `dask scheduler`, or run without --dask."
        raise ConnectionError(f"The Dask scheduler at {address} does not answer ({error}). {remedy}") from None
    datasets: dict[Dataset, Any] = {}
    sending = threading.Lock()

    def solve(job: Job, listener: Listener) -> Solution:
        dataset = job.instance.dataset
        try:
            with sending:
                if dataset not in datasets:
                    datasets[dataset] = client.submit(_keep, dataset, pure=False)
            arguments = model_version(), datasets[dataset], *job.without_dataset()
            return _answer(client.submit(_solve_on_worker, *arguments, pure=False), client, address)
        except KilledWorker:
            message = "Every Dask worker that took this scenario died. It may need more memory."
            return Solution("failed", message=message)
        except ImportError as error:
            raise ConnectionError(f"A Dask worker cannot load hubplan ({error}). {_SAME_VERSION}") from None
        except (CancelledError, OSError, RuntimeError) as error:
            remedy = "Finished scenarios are kept: run again to resume."
            raise ConnectionError(f"The Dask cluster at {address} was lost ({error}). {remedy}") from None

    with client:
        threads = _await_workers(client, address)
        _check_workers(client)
        count = most or 2 * threads  # a task in the queue keeps a worker busy, and one that joins
        yield Solvers(solve, count, min(count, threads))


def _answer(future: Any, client: Any, address: str) -> Solution:
    """Wait for a task's solution, but not for ever if the cluster has lost all its workers."""
    while True:
        try:
            solution: Solution = future.result(timeout=5)
            return solution
        except TimeoutError:
            _await_workers(client, address)

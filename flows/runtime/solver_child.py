"""The program of a solver process: pickled jobs come in on one pipe, and pickled news go out on the other.

multiprocessing is not used: its children run the user's script again, and its connections cannot use these pipes on
Windows.
"""

import os
import pickle
import queue
import threading
import traceback
from functools import partial
from typing import Any

from model.watchdog import take_pipe


def main() -> None:
    orders, news = take_pipe(), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the news
    jobs: queue.Queue[bytes] = queue.Queue()
    sending = threading.Lock()

    def tell(kind: str, content: object) -> None:
        with sending:
            pickle.dump((kind, content), news)
            news.flush()

    def listen() -> None:
        while size := int.from_bytes(orders.read(8)):
            jobs.put(orders.read(size))
        os._exit(0)  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()

    from model.jobs import perform
    from model.problem.design import Solution
    from model.problem.instance import Instance
    from model.problem.job import Job

    dataset: Any = None
    while True:
        changed, (parameters, *rest), threads = pickle.loads(jobs.get())
        dataset = changed or dataset
        try:
            job = Job(Instance(dataset, parameters), *rest)
            tell("done", perform(job, partial(tell, "progress"), threads, partial(tell, "clock")))
        except Exception as error:
            message = f"The solver failed: {type(error).__name__}: {error}"
            tell("done", Solution("failed", message=message, log=traceback.format_exc()))


if __name__ == "__main__":
    main()

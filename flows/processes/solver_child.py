"""The program of a solver process: pickled jobs come in on one pipe, and pickled news go out on the other."""

import os
import pickle
import queue
import sys
import threading
import traceback
from functools import partial
from typing import Any


def main() -> None:
    news = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the news
    jobs: queue.Queue[bytes] = queue.Queue()
    sending = threading.Lock()

    def tell(kind: str, content: object) -> None:
        with sending:
            pickle.dump((kind, content), news)
            news.flush()

    def listen() -> None:
        while size := int.from_bytes(sys.stdin.buffer.read(8)):
            jobs.put(sys.stdin.buffer.read(size))
        os._exit(0)  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()

    from model.far_end import least
    from model.problem.design import Solution
    from model.problem.instance import Instance
    from model.solve import solve

    network: Any = None
    while True:
        changed, parameters, settings, start, measure, threads = pickle.loads(jobs.get())
        network = changed or network
        try:
            instance, listener = Instance(network, parameters), partial(tell, "progress")
            how = {"threads": threads, "start": start, "on_clock": partial(tell, "clock")}
            if measure:
                tell("done", least(instance, measure, settings, listener, **how))
            else:
                tell("done", solve(instance, settings, listener, **how))
        except Exception as error:
            message = f"The solver failed: {type(error).__name__}: {error}"
            tell("done", Solution("failed", message=message, log=traceback.format_exc()))


if __name__ == "__main__":
    main()

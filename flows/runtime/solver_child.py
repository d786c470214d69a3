"""The program of a solver process: pickled jobs come in on one pipe, and pickled messages go out on the other.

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

from model.watchdog import take_parent_pipe


def main() -> None:
    """Solve jobs until the parent closes the pipe.

    A job comes as its length in 8 bytes and then a pickle, which holds the dataset only if that has changed. A message
    is a kind and its content: "progress" and "done" carry a solution, and "clock" carries the seconds that the solve
    has used, or None while its clock stands still.
    """
    from_parent = take_parent_pipe()
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the messages
    jobs: queue.Queue[bytes] = queue.Queue()
    sending = threading.Lock()

    def send(kind: str, content: object) -> None:
        with sending:
            pickle.dump((kind, content), to_parent)
            to_parent.flush()

    def listen() -> None:
        while size := int.from_bytes(from_parent.read(8)):
            jobs.put(from_parent.read(size))
        os._exit(0)  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()

    # These are slow to import, and the parent's end must be noticed meanwhile.
    from model.jobs import perform
    from model.problem.design import Solution
    from model.problem.instance import Instance
    from model.problem.job import Job

    dataset: Any = None
    while True:
        new_dataset, (parameters, *job_fields), threads = pickle.loads(jobs.get())
        if new_dataset is not None:
            dataset = new_dataset
        try:
            job = Job(Instance(dataset, parameters), *job_fields)
            solution = perform(job, partial(send, "progress"), threads, partial(send, "clock"))
            send("done", solution)
        except Exception as error:
            message = f"The solver failed: {type(error).__name__}: {error}"
            send("done", Solution("failed", message=message, log=traceback.format_exc()))


if __name__ == "__main__":
    main()

"""Runs that are killed, with a reader beside them."""

import random
import signal
import threading
import time

import pytest

from tests.flows.running import answers_waiting, family, finish, is_alive, running, sql, until
from tests.studies import write_study
from warehouse.query import run_query
from warehouse.store import Warehouse

pytestmark = pytest.mark.slow
SIZE = 120
WHOLE = """SELECT count(*), count(DISTINCT run_id), (SELECT count(*) FROM allocations),
           (SELECT count(*) FROM inputs.nodes),
           max(abs(total_cost - 70 * demand_scale - (SELECT max(fixed_cost) FROM inputs.hubs))) FROM scenarios"""


def write_grid(folder, fixed_cost):
    hubs = f"node,tier,level,capacity,fixed_cost\nB,central,only,,{fixed_cost}\n"
    return write_study(folder / "s", study=f"grid: {{demand_scale: {list(range(1, SIZE + 1))}}}", hubs=hubs)


def test_runs_killed_at_random_show_no_partial_result_and_lose_no_finished_scenario(tmp_path, prefect_env):
    rng, warehouse, seen, done = random.Random(0), Warehouse(tmp_path / "data" / "warehouse"), set(), threading.Event()

    def read():
        while not done.wait(0.05):
            try:
                seen.add(run_query(warehouse, WHOLE, lambda result: result.fetchall()[0]))
            except Exception as error:
                seen.add(str(error))

    finish("hubplan", "run", write_grid(tmp_path, 100), folder=tmp_path, env=prefect_env)
    (reader := threading.Thread(target=read)).start()
    try:
        for fixed_cost in (200, 300):
            study, finished = write_grid(tmp_path, fixed_cost), 0
            for moment in (*sorted(rng.sample(range(1, SIZE), 2)), SIZE):  # the last falls on publishing
                target = min(max(moment, finished + 1), SIZE)  # the run before may have got past this moment
                with running("hubplan", "run", study, folder=tmp_path, env=prefect_env) as run:
                    until(lambda: len(answers_waiting(tmp_path)) >= target or run.poll() is not None)  # noqa: B023
                    time.sleep(rng.random() * 0.2)
                    members = family(run)
                    run.kill()
                    until(lambda: not any(map(is_alive, members)), 30)  # noqa: B023
                if 0 < finished < SIZE:
                    assert int(run.log.read_text().partition(" more already known")[0].rpartition("(")[2]) >= finished
                finished = len(answers_waiting(tmp_path)) or SIZE
            assert "Solving" not in finish("hubplan", "run", study, folder=tmp_path, env=prefect_env)
            assert sql(tmp_path, "SELECT min(total_cost) AS c FROM scenarios") == [{"c": fixed_cost + 70}]
    finally:
        done.set()
        reader.join()
    assert seen == {(SIZE, 1, 3 * SIZE, 3, 0)}


def test_ctrl_c_leaves_no_process_and_the_next_run_resumes(tmp_path):
    with running("hubplan", "run", folder=tmp_path) as run:
        until(lambda: len(answers_waiting(tmp_path)) >= 3)
        members = family(run)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 130
        assert len(members) >= 3 and not any(map(is_alive, members))
    assert "Traceback" not in run.log.read_text()
    finished = len(answers_waiting(tmp_path))
    finish("hubplan", "run", folder=tmp_path)
    (row,) = sql(tmp_path, "SELECT count_if(status = 'optimal') AS optimal, count_if(reused) AS reused FROM scenarios")
    assert row["optimal"] == 18 > row["reused"] >= finished

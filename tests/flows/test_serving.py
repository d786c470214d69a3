"""`hubplan serve`, with a private server and with one of the user's own."""

import re
import signal
from datetime import datetime, timedelta
from itertools import groupby

import pyarrow.parquet as pq
import pytest

from flows.serving import next_times
from tests.daily_study import SETTINGS, TABLES, orders, write_daily_study
from tests.flows.running import (
    family,
    free_port,
    is_alive,
    is_up,
    listening,
    own_server,
    post,
    running,
    servers_of,
    sql,
    until,
)
from tests.studies import write_study
from warehouse.attempts import read_attempts
from warehouse.store import Warehouse

OFTEN = ("serve", "s", "--cron", "* * * * * */10")


@pytest.mark.parametrize(
    ("cron", "words"), [("0 5 30 2 *", "never comes"), ("0 5 31 4,6 *", "never comes"), ("5 * *", "is not allowed")]
)
def test_a_schedule_that_cannot_run_is_refused(hubplan, tmp_path, cron, words):
    refused = hubplan("serve", "north-iran", "--cron", cron)
    assert refused.code == 2 and words in refused.err and not list(tmp_path.iterdir())


def test_the_next_times_are_local_and_may_be_years_apart():
    times = next_times("30 5 29 2 *", "Asia/Tehran", 3)
    assert [f"{time:%m-%d %H:%M %z}" for time in times] == ["02-29 05:30 +0330"] * 3
    assert [time.year - times[0].year for time in times] == [0, 4, 8]


@pytest.mark.slow
def test_it_runs_on_its_schedule_beside_the_users_own_modules_until_sigterm(tmp_path):
    (tmp_path / "model.py").write_text("raise SystemExit('the wrong model')")
    write_study(tmp_path / "s")
    with running("hubplan", *OFTEN, folder=tmp_path) as serve:
        until(lambda: list(tmp_path.glob("data/warehouse/runs/*/*")))
        said, members = serve.log.read_text(), family(serve)
        assert is_up(re.search(r"http://[\d.:]+", said)[0]) and listening(*servers_of(serve)) == {"127.0.0.1"}
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(30) == 0 and not any(map(is_alive, members))
    first, second, third = map(datetime.fromisoformat, re.findall(r"\d{4}-\S+ [\d:]+", said.partition("Next:")[2])[:3])
    assert second - first == third - second == timedelta(seconds=10) and "has 6 fields" in said
    assert sql(tmp_path, "SELECT total_cost FROM scenarios") == [{"total_cost": 170}]


@pytest.mark.slow
def test_it_ends_with_its_private_server(tmp_path):
    write_study(tmp_path / "s")
    with running("hubplan", *OFTEN, folder=tmp_path) as serve:
        until(lambda: "The UI is at" in serve.log.read_text())
        members, (server,) = family(serve), servers_of(serve)
        server.kill()
        assert serve.wait(60) == 2 and not any(map(is_alive, members))
    assert "server has died" in serve.log.read_text() and "Traceback" not in serve.log.read_text()


@pytest.mark.slow
def test_the_schedule_goes_on_after_a_reboot_in_mid_run(tmp_path):
    def states():
        return [row["state_type"] for row in post(env, "flow_runs/filter")]

    write_study(tmp_path / "s")
    port, warehouse = free_port(), Warehouse(tmp_path / "data" / "warehouse")
    with warehouse.study_lock("towns", pytest.fail), own_server(tmp_path, port) as (server, env):
        flow = post(env, "flows/", name="refresh-and-solve")
        post(env, "deployments/", name="towns", flow_id=flow["id"], concurrency_limit=1)  # as release 1 left it
        with running("hubplan", *OFTEN, folder=tmp_path, env=env):
            until(lambda: {"RUNNING", "CANCELLED"} <= set(states()))  # one waits its turn, and the next is skipped
            assert post(env, "deployments/filter")[0]["global_concurrency_limit"] is None
            for member in family(server):
                member.kill()
    with (
        own_server(tmp_path, port) as (server, env),
        running("hubplan", *OFTEN, folder=tmp_path, env=env) as serve,
    ):
        until(warehouse.runs)
        for member in family(server):
            member.kill()
        until(lambda: "Waiting 60 s" in serve.log.read_text())
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(30) == 0


@pytest.mark.slow
def test_it_refreshes_from_a_database_and_a_url_and_holds_a_halved_log(tmp_path, postgres, http_server, listener):
    def export(rows):
        values = ", ".join(map(repr, rows))
        postgres.execute(f"BEGIN; DELETE FROM orders; INSERT INTO orders VALUES {values}; COMMIT")

    def outcomes():
        return [attempt.outcome for attempt in read_attempts(Warehouse(tmp_path / "data" / "warehouse"))]

    postgres.execute("CREATE TABLE orders (origin text, destination text, parcels int, date date, kg numeric)")
    export(orders())
    source = f"database: '{postgres.url('${DB_PASSWORD}')}', query: SELECT * FROM orders"
    settings = SETTINGS.replace("file: orders.csv", source)
    settings += f"  population: {http_server.put('census.csv', TABLES['population'])}\n"
    settings += 'refresh: {notify: ["${OPS_CHAT}"]}\n'
    write_daily_study(tmp_path / "s", study=settings, orders=None, population=None)

    env = {"DB_PASSWORD": postgres.password, "OPS_CHAT": listener.url}
    with running("hubplan", *OFTEN, "--on-change", "hold", folder=tmp_path, env=env) as serve:
        until(lambda: "unchanged" in outcomes())
        export(orders(volume=1.05))
        until(lambda: outcomes().count("published") == 2)
        until(lambda: "the open hubs of daily have changed" in str(listener.messages))
        listener.messages.clear()
        export(orders(volume=1.05)[::2])
        until(lambda: listener.messages and "Finished in state Held" in serve.log.read_text())
    assert [outcome for outcome, _ in groupby(outcomes())][:3] == ["published", "unchanged", "published"]
    assert "held" in outcomes() and outcomes().count("published") == 2
    assert "is held" in listener.messages[0]["title"] and "from 1,200 to 600" in listener.messages[0]["message"]

    old, new = sql(tmp_path, "SELECT total_cost FROM history.scenarios ORDER BY run_id")
    assert 1 < new["total_cost"] / old["total_cost"] < 1.1
    said = serve.log.read_text()
    assert said.count("Solving 1 scenario") == 2 and "Traceback" not in said
    stored = "".join(str(pq.read_table(path).to_pylist()) for path in tmp_path.rglob("*.parquet"))
    stored += "".join(path.read_text() for path in tmp_path.rglob("*.json"))
    assert postgres.password not in said + stored and listener.token not in said + stored

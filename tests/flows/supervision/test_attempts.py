"""Every run leaves a row in `attempts`, and the right people hear of the right ones."""

import logging
import shutil

import pytest

import hubplan as api
from flows.deployments import robust_network
from tests.flows.running import running, sql, until
from tests.studies import write_study
from warehouse.store import Warehouse

pytestmark = pytest.mark.usefixtures("prefect_env")
NOTIFYING = 'name: towns\nrefresh: {notify: ["${OPS_CHAT}"]}\n'
HUBS = "node,tier,level,capacity,fixed_cost\nB,central,only,,100\nC,central,only,,{}\n"


@pytest.fixture
def chat(listener, monkeypatch):
    monkeypatch.setenv("OPS_CHAT", listener.url)
    return listener


@pytest.mark.slow
def test_what_is_recorded_and_what_is_told(hubplan, ask, chat, tmp_path):
    def told_after(*flags, **changes):
        chat.messages.clear()
        hubplan("run", write_study(tmp_path / "s", study=NOTIFYING, **changes), *flags)
        return [(message["type"], f"{message['title']}\n{message['message']}") for message in chat.messages]

    assert told_after(hubs=HUBS.format(50)) == []
    assert told_after(hubs=HUBS.format(50)) == []
    assert told_after(hubs=HUBS.format(48)) == []
    ((kind, text),) = told_after(hubs=HUBS.format(40))
    assert kind == "info" and "the open hubs of towns have changed" in text and "opened C; closed B" in text
    ((kind, text),) = told_after("--on-change", "hold", hubs=HUBS.format(4))
    assert kind == "warning" and "is held" in text and "from 40 to 4" in text
    ((kind, text),) = told_after(hubs=HUBS.format(4))
    assert kind == "warning" and "published with 1 suspect change" in text and "from 40 to 4" in text
    ((kind, text),) = told_after(hubs=HUBS.format("soon"))
    assert kind == "failure" and "row 3, column fixed_cost: 'soon' is not a number" in text

    outcomes = ["published", "unchanged", "published", "published", "held", "published", "failed"]
    assert ask("SELECT study, outcome FROM attempts ORDER BY started_at") == [("towns", each) for each in outcomes]
    assert ask("SELECT count(*) FROM attempts JOIN history.runs USING (run_id) WHERE outcome = 'published'") == [(4,)]
    stored = b"".join(path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file())
    assert chat.token.encode() not in stored


def test_a_study_that_is_broken_or_gone_is_still_reported(hubplan, ask, chat, tmp_path):
    study = write_study(tmp_path / "s", study=f"{NOTIFYING}parameters: {{small_hubs: many}}")
    assert hubplan("run", study).code == 2
    write_study(study, study="name: [")
    assert hubplan("run", study).code == 2
    shutil.rmtree(study)
    assert hubplan("run", study).code == 2
    assert hubplan("run", "a-typo").code == 2
    assert ask("SELECT study, outcome FROM attempts") == [("towns", "failed")] * 3
    for message, words in zip(chat.messages, ("small_hubs", "not valid YAML", "There is no folder"), strict=True):
        assert words in message["message"]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["refuses", "is down", "is no URL", "is not set"])
def test_a_notification_that_fails_does_not_fail_the_run(chat, closed_port, tmp_path, monkeypatch, caplog, fault):
    api.run(write_study(tmp_path / "s", study=NOTIFYING, hubs=HUBS.format(50)), warehouse=tmp_path / "w")
    chat.status = 500
    if fault == "is not set":
        monkeypatch.delenv("OPS_CHAT")
    elif fault != "refuses":
        scheme = "json" if fault == "is down" else "nothing"
        monkeypatch.setenv("OPS_CHAT", f"{scheme}://me:{chat.token}@{closed_port}/{chat.token}")
    with caplog.at_level(logging.DEBUG):
        done = api.run(write_study(tmp_path / "s", study=NOTIFYING, hubs=HUBS.format(4)), warehouse=tmp_path / "w")
    assert done.published and "The notification to entry 1 of `notify` was not sent" in caplog.text
    assert chat.token not in caplog.text


def test_check_warns_of_a_url_that_cannot_be_used(hubplan, tmp_path):
    checked = hubplan("check", write_study(tmp_path / "s", study=NOTIFYING))
    assert checked.code == 0 and "Entry 1 of `notify` cannot be used" in checked.err and "OPS_CHAT" in checked.err


@pytest.mark.slow
def test_a_run_that_is_under_way_has_no_outcome_and_one_that_was_killed_has_failed(tmp_path, prefect_env):
    study = write_study(tmp_path / "s")
    with (
        Warehouse(tmp_path / "data" / "warehouse").study_lock("towns", pytest.fail),
        running("hubplan", "run", study, folder=tmp_path, env=prefect_env) as run,
    ):
        until(lambda: "waiting for it to end" in run.log.read_text())
        assert sql(tmp_path, "SELECT outcome FROM attempts") == [{"outcome": None}]
    (row,) = sql(tmp_path, "FROM attempts")
    assert row["outcome"] == "failed" and "interrupted or killed" in row["message"]


@pytest.mark.slow
def test_a_suspect_change_is_told_though_the_report_then_fails(hubplan, chat, tmp_path, monkeypatch):
    hubplan("run", write_study(tmp_path / "s", study=NOTIFYING, hubs=HUBS.format(50)))
    monkeypatch.setattr("flows.tasks.write_report", lambda *arguments: (tmp_path / "no" / "folder").write_text(""))
    assert hubplan("run", write_study(tmp_path / "s", study=NOTIFYING, hubs=HUBS.format(500))).code == 2
    assert [message["type"] for message in chat.messages] == ["warning", "failure"]


def test_a_request_that_the_study_cannot_meet_is_an_attempt(hubplan, ask, chat, tmp_path):
    study = write_study(tmp_path / "s", study=NOTIFYING)
    assert hubplan("stress", study, "--scenario", "nope").code == 2
    state = robust_network(str(study), goal="best", return_state=True)
    assert state.message.startswith("goal: 'best' is not a goal.")
    assert ask("SELECT outcome FROM attempts") == [("failed",)] * 2 and len(chat.messages) == 2

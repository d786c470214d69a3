"""The command `hubplan serve`, which refreshes a study on a schedule."""

import signal
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path

from flows.runtime.interrupts import end_now, ending_at_once
from flows.runtime.private_server import PrivateServer, has_own_server
from hubplan.exit_codes import BAD_INPUT
from hubplan.terminal import plain, say, warn
from transforms.common.findings import Place, quoted, refusal
from warehouse.store import Warehouse

_FIVE_FIELDS = 'Give minute, hour, day, month and weekday: "0 5 * * *" is daily at five.'
_PATIENCE = 60  # seconds, in which a server of the user's own may restart


def _checked_times(cron: str, timezone: str) -> list[datetime]:
    """Return the next three times of a schedule. Raises InputError if it is not valid, or never comes."""
    from flows.serving import next_times

    if not _is_schedule(cron=cron):
        raise refusal(Place("--cron"), f"{quoted(cron)} is not allowed.", _FIVE_FIELDS)
    if not _is_schedule(cron="0 5 * * *", timezone=timezone):
        raise refusal(Place("--timezone"), f"{quoted(timezone)} is not allowed.", "Use a name like Asia/Tehran.")
    times = next_times(cron, timezone, 3)
    if not times:
        raise refusal(Place("--cron"), f"{quoted(cron)} never comes.", f"Check its day and month. {_FIVE_FIELDS}")
    fields = len(cron.split())
    if fields > 5:
        warn(f"{quoted(cron)} has {fields} fields. The first is minutes, and seconds are the sixth. {_FIVE_FIELDS}")
    return times


def _is_schedule(**fields: str) -> bool:
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule.model_validate(fields)
    except ValueError:
        return False
    return True


def _lasting(check: Callable[[], str]) -> Callable[[], str]:
    """Wrap a check, which returns a fault or "", so that it tells only of a fault that has outlasted a restart."""
    failing_since: float | None = None

    def patient_check() -> str:
        nonlocal failing_since
        fault = check()
        if not fault:
            failing_since = None
            return ""
        if failing_since is None:
            failing_since = time.monotonic()
            warn(f"{fault} Waiting {_PATIENCE} s for it.")
        return fault if time.monotonic() > failing_since + _PATIENCE else ""

    return patient_check


def serve_command(
    name: str, cron: str, timezone: str, port: int, folder: Path, workers: int | None, dask: str | None, on_change: str
) -> None:
    """Check the study and the schedule, and then run the refresh on that schedule until stopped."""
    from flows.runtime.session import fault_of_own_server, own_session, private_session
    from flows.serving import serve
    from flows.supervision.notifications import warn_of_unusable_urls
    from transforms.deriving.inputs import read_inputs
    from transforms.study.folders import study_file
    from transforms.study.loading import load_study

    times = _checked_times(cron, timezone)
    study = read_inputs(load_study(name)).study
    source = study_file(name)
    warn_of_unusable_urls(study.refresh.notify)
    Warehouse(folder).create()
    parameters = {
        "study": str(source.parent if source.stem.lower() == "study" else source),
        "warehouse": str(folder.absolute()),
        "workers": workers,
        "dask": dask,
        "on_change": on_change,
    }
    say("Starting Prefect ...")
    server = PrivateServer(port)
    is_own = has_own_server()

    def on_ready(deployment: str) -> None:
        say(f"Serving {deployment} at {quoted(cron)}, {timezone}. Ctrl-C stops.")
        upcoming = [f"{due:%a %Y-%m-%d %H:%M:%S}".removesuffix(":00") for due in times]
        say(f"Next: {'; '.join(upcoming)}")
        if not is_own:
            say(f"The UI is at {server.url.removesuffix('/api')}, with the password {server.password}")

    def fault_of_private_server() -> str:
        return f"The private Prefect server has died. {server.lack_of_room()}".strip() if server.has_died() else ""

    session = own_session() if is_own else private_session(server)
    check = _lasting(fault_of_own_server) if is_own else fault_of_private_server
    with ending_at_once(signal.SIGTERM, 0), closing(server), session:
        fault = serve(study.name, cron, timezone, parameters, on_ready, check)
        server.close()
        end_now(BAD_INPUT, plain(f"error: {fault} Nothing is scheduled until `hubplan serve` is started again."))

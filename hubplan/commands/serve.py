"""hubplan serve"""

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
    from prefect.client.schemas.schedules import CronSchedule

    from flows.serving import next_times

    for flag, value, schedule, example in (
        ("--cron", cron, {"cron": cron}, _FIVE_FIELDS),
        ("--timezone", timezone, {"cron": "0 5 * * *", "timezone": timezone}, "Use a name like Asia/Tehran."),
    ):
        try:
            CronSchedule.model_validate(schedule)
        except ValueError:
            raise refusal(Place(flag), f"{quoted(value)} is not allowed.", example) from None
    if not (times := next_times(cron, timezone, 3)):
        raise refusal(Place("--cron"), f"{quoted(cron)} never comes.", f"Check its day and month. {_FIVE_FIELDS}")
    if (fields := len(cron.split())) > 5:
        warn(f"{quoted(cron)} has {fields} fields. The first is minutes, and seconds are the sixth. {_FIVE_FIELDS}")
    return times


def _lasting(fault: Callable[[], str]) -> Callable[[], str]:
    """The fault, once it has outlasted a restart."""
    since: list[float] = []

    def look() -> str:
        if not (found := fault()):
            since.clear()
        elif not since:
            since.append(time.monotonic())
            warn(f"{found} Waiting {_PATIENCE} s for it.")
        return found if since and time.monotonic() > since[0] + _PATIENCE else ""

    return look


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

    times, study, source = _checked_times(cron, timezone), read_inputs(load_study(name)).study, study_file(name)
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
    server, is_own = PrivateServer(port), has_own_server()

    def on_ready(deployment: str) -> None:
        say(f"Serving {deployment} at {quoted(cron)}, {timezone}. Ctrl-C stops.")
        say(f"Next: {'; '.join(f'{due:%a %Y-%m-%d %H:%M:%S}'.removesuffix(':00') for due in times)}")
        if not is_own:
            say(f"The UI is at {server.url.removesuffix('/api')}, with the password {server.password}")

    def death() -> str:
        return f"The private Prefect server has died. {server.lack_of_room()}".strip() if server.has_died() else ""

    with ending_at_once(signal.SIGTERM, 0), closing(server), own_session() if is_own else private_session(server):
        fault = serve(
            study.name, cron, timezone, parameters, on_ready, _lasting(fault_of_own_server) if is_own else death
        )
        server.close()
        end_now(BAD_INPUT, plain(f"error: {fault} Nothing is scheduled until `hubplan serve` is started again."))

"""hubplan serve"""

import signal
from pathlib import Path

from flows.processes.interrupts import ending_at_once
from hubplan.terminal import say
from transforms.common.findings import Place, quoted, refusal
from warehouse.store import Warehouse


def _check_schedule(cron: str, timezone: str) -> None:
    from prefect.client.schemas.schedules import CronSchedule

    for flag, value, schedule, example in (
        ("--cron", cron, {"cron": cron}, 'Give minute, hour, day, month and weekday: "0 5 * * *" is daily at five.'),
        ("--timezone", timezone, {"cron": "0 5 * * *", "timezone": timezone}, "Use a name like Asia/Tehran."),
    ):
        try:
            CronSchedule.model_validate(schedule)
        except ValueError:
            raise refusal(Place(flag), f"{quoted(value)} is not allowed.", example) from None


def serve_command(
    name: str, cron: str, timezone: str, port: int, folder: Path, workers: int | None, dask: str | None
) -> None:
    from transforms.deriving.inputs import read_inputs
    from transforms.study.loading import load_study, study_file

    _check_schedule(cron, timezone)
    study = read_inputs(load_study(name)).study
    Warehouse(folder).create()
    say("Starting Prefect ...")

    from prefect.settings import get_current_settings

    from flows.server.session import prefect_session

    private = not get_current_settings().api.url

    def on_ready(deployment: str) -> None:
        api = get_current_settings().api
        say(f"Serving {deployment} at {quoted(cron)}, {timezone}. Ctrl-C stops.")
        if private and api.url and api.auth_string:
            say(f"The UI is at {api.url.removesuffix('/api')}, with the password {api.auth_string.get_secret_value()}")

    with ending_at_once(signal.SIGTERM), prefect_session(port):
        from flows.serving import serve

        source = study_file(name)
        paths = {
            "study": str(source.parent if source.stem.lower() == "study" else source),
            "warehouse": str(folder.absolute()),
        }
        serve(study.name, cron, timezone, paths | {"workers": workers, "dask": dask}, on_ready)

"""The commands that run services: ``demo``, ``up``, ``run``; and ``simulate``, which makes the demo's city."""

import importlib
import os
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from streetair.core.pollutants import pollutants_named
from streetair.errors import InputError, UnavailableError
from streetair_services import SERVICES
from streetair_services.cli import options

Once = Annotated[bool, Option("--once", help="Exit after the last map.")]
Port = Annotated[int | None, Option(help="The web map's port, if not any free one.")]
Pace = Annotated[float | None, Option(metavar="SECONDS", help="Pause after each replayed hour.")]


def demo(
    once: Once = False,
    out: options.Out = None,
    port: Port = None,
    pace: Pace = None,
    pollutant: options.Pollutants = None,
) -> None:
    """Generate a simulated city, and run it. Needs no network and no files."""
    with tempfile.TemporaryDirectory(prefix="streetair-demo-") as folder:
        simulate(Path(folder), pollutant=pollutant)
        # Settings left in the shell for a real city must not send the demo to days that it does not have.
        for name in ("STREETAIR_TRAIN", "STREETAIR_REPLAY"):
            os.environ.pop(name, None)
        up(Path(folder), once=once, out=out, port=port, pace=pace)


def up(
    city: Annotated[
        Path, Argument(metavar="CITY", help="A city folder, or a folder of them.", show_default=False)
    ],
    train: options.Train = None,
    replay: Annotated[str | None, Option(metavar="C/D", help="Days to replay. Without it, go live.")] = None,
    once: Once = False,
    out: options.Out = None,
    port: Port = None,
    pace: Pace = None,
    model: options.ModelName = None,
    paper_filter: options.PaperFilter = False,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    state: Annotated[Path | None, Option(metavar="DIR", help="Keep topics, models and logs there.")] = None,
) -> None:
    """Run a city: every service as its own process, on an embedded broker and Redis unless given addresses."""
    from streetair.runtime.settings import Settings
    from streetair_services.cli.local.session import run_cities

    settings = Settings.load(
        train=train,
        replay=replay,
        http_port=port,
        pace_s=pace,
        model=model,
        paper_filter=paper_filter or None,
        kafka=kafka,
        redis=redis,
        state=state,
    )
    run_cities(city, settings, once, out)


def run(service: Annotated[str, Argument(metavar="SERVICE", help=", ".join(SERVICES))]) -> None:
    """Run one service, set up by STREETAIR_* variables."""
    from streetair.runtime.logs import log
    from streetair.runtime.settings import Settings
    from streetair.runtime.worker import Worker
    from streetair_services.cli.terminal import say

    process, status = None, 1
    try:
        if (name := service.replace("-", "_")) not in SERVICES:
            raise InputError(f"there is no service {service!r}; choose from {', '.join(SERVICES)}")
        process = Worker(name, Settings.load())
        # Imported once signals are handled, since that takes seconds.
        process.live(lambda running: importlib.import_module(f"streetair_services.{name}").run(running))
        status = 0
    except InputError as error:
        say(f"streetair: {error}")
        status = os.EX_CONFIG  # tells a supervisor that starting it again will not help
    except UnavailableError as error:
        say(f"streetair: {error}")
    except Exception:
        log.exception("failed")
    if process and process.abandoned:
        os._exit(status)  # Python would wait for the threads that did not stop
    raise Exit(status)


def simulate(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    name: Annotated[str, Option(help="The city's name.")] = "demo",
    days: Annotated[int, Option(min=1, max=366, help="Days to replay, which end yesterday.")] = 2,
    seed: Annotated[int, Option(min=0)] = 0,
    keep: Annotated[bool, Option("--keep", help="Do nothing if the folder already holds a city.")] = False,
    pollutant: options.Pollutants = None,
) -> None:
    """Write a simulated city as a city folder."""
    from streetair.core.config import check_city_name
    from streetair.simulation import folder as simulation
    from streetair_services.cli.terminal import say

    check_city_name(name)
    keys = [each.key for each in pollutants_named(pollutant)]
    if keep and (folder / "city.toml").exists():
        return
    if folder.is_dir():
        simulation.clear_unfinished(folder)
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: it is not empty; choose a new folder")
    say("Generating a simulated city. Nothing in it was measured.")
    simulation.simulate(
        folder,
        datetime.now(UTC).date() - timedelta(1),
        name=name,
        replay_days=days,
        seed=seed,
        pollutants=keys,
    )

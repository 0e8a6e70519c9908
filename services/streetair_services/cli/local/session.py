"""One run of ``streetair up``: check the folder, start everything, show the maps as they come, stop everything."""

import contextlib
import signal
import socket
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from streetair.core.hours import DayRange
from streetair.errors import InputError, UnavailableError
from streetair.events.topics import HOURLY
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.sources import configured, sources_of
from streetair.runtime.model_store import ModelStore
from streetair.runtime.settings import Settings
from streetair.runtime.store import explaining_outages
from streetair.science.models import model_named
from streetair_services.cli.local.addresses import announcing
from streetair_services.cli.local.first_bundle import choose_first_bundle
from streetair_services.cli.local.progress import Progress
from streetair_services.cli.local.stack import LocalStack
from streetair_services.cli.local.state import claiming
from streetair_services.cli.terminal import say


def run_city(path: Path, settings: Settings, once: bool, out: Path | None) -> None:
    folder = CityFolder(path, say, lambda error: say(f"{error} (the file is set aside)"))
    asked_days = DayRange.parse(days) if (days := settings.train or folder.config.train) else None
    asked_model = settings.model if "model" in settings.model_fields_set else None
    train, replay = _check(folder, settings, once)
    chosen = {"city": path.resolve(), "train": train and str(train), "replay": replay and str(replay)}
    settings = Settings.load(**settings.model_dump(exclude_unset=True) | chosen)
    name, stopping = folder.config.name, threading.Event()
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    for number in (signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])):
        signal.signal(number, lambda *_: stopping.set())
    with contextlib.ExitStack() as held:
        state = settings.state or Path(held.enter_context(tempfile.TemporaryDirectory(prefix="streetair-")))
        held.enter_context(claiming(state))
        stack = held.enter_context(
            LocalStack(settings, name, state.resolve(), say, is_kept=bool(settings.state))
        )
        stack.start_servers()
        with explaining_outages():
            for pollutant in folder.pollutants:
                models = ModelStore(stack.store.of(pollutant), stack.bus.of(pollutant))
                models.failure, models.geometry = (
                    None,
                    folder.graph.id,
                )  # before anyone reads an earlier run's
                choice = choose_first_bundle(models, asked_days, asked_model, train, not replay, pollutant)
                say(f"{pollutant.name}: {choice}" if len(folder.pollutants) > 1 else choice)
        stack.start()
        # Only the embedded servers' addresses are noted: a given one may hold a password.
        addresses = {"kafka": stack.settings.kafka, "redis_prefix": stack.settings.redis_prefix}
        addresses |= {"redis": stack.settings.redis.get_secret_value()} if "redis" in stack.servers else {}
        held.enter_context(announcing(name, addresses))
        say(f"Web map  http://{stack.settings.http_host}:{stack.settings.http_port}/")
        topics = ", ".join(HOURLY.name(name, pollutant) for pollutant in folder.pollutants)
        say(f"Kafka    {stack.settings.kafka}, topic{'s' * (len(folder.pollutants) > 1)} {topics}")
        say(f"Logs     {state / 'logs'}")
        if not replay:
            say("Live: an hour's map comes when its inputs are in, or else when its sources are overdue.")
        finished = Progress(stack, train, replay, once, out, stopping).watch()
    if once and not finished:
        raise UnavailableError("stopped before the last map")


def _check(folder: CityFolder, settings: Settings, once: bool) -> tuple[DayRange | None, DayRange | None]:
    """Read all that the services will, so that a mistake is one line here and not ten logs."""
    config, files = folder.config, Replay(folder)
    train, replay = (
        DayRange.parse(days) if days else None
        for days in (settings.train or config.train, settings.replay or config.replay)
    )
    if once and not replay:
        raise InputError("--once needs an end: add --replay C/D")
    each = [files.of(pollutant) for pollutant in folder.pollutants]
    for pollutant in folder.pollutants:
        model_named(settings.model, for_map=True, pollutant=pollutant)
    folder.require_stations(folder.stations)
    configured(config)
    if "http_port" in settings.model_fields_set:
        try:
            socket.create_server((settings.http_host, settings.http_port)).close()
        except OSError as error:
            raise InputError(
                f"cannot serve on port {settings.http_port} ({error}); choose another --port"
            ) from None
    for kind in dict.fromkeys(kind for one in each for kind in one.kinds):
        files.tables(kind)
    has_a_past = settings.state or "kafka" in settings.model_fields_set
    for days in filter(None, (train, replay)):
        try:
            _require_some_readings(each, days)
        except InputError as error:
            if days is replay or not has_a_past:
                raise
            say(f"{error} (only what an earlier run sent of those days can be trained on)")
    if folder.frames():
        folder.view  # noqa: B018 (it raises if there is none)
    city = folder.city
    label = "Simulated city" if config.simulated else "City"
    say(f"{label} {city.name}: {city.graph.vertex_count:,} vertices, {len(city.stations)} stations")
    for pollutant in folder.pollutants:
        if not replay and not sources_of(config, key := pollutant.key):
            say(
                f"There is no {pollutant.name} source in city.toml: "
                f"only files put in {key}/ will give new readings."
            )
    latest = (one.latest_days(settings.train_days) for one in each)
    return train or (None if replay else next(filter(None, latest), None)), replay


def _require_some_readings(each: Sequence[Replay], days: DayRange) -> None:
    """One pollutant is enough to start with. The others are only spoken of."""
    refusals = []
    for files in each:
        try:
            files.require_readings(days)
        except InputError as error:
            refusals.append(error)
    if len(refusals) == len(each):
        raise refusals[0]
    for refusal in refusals:
        say(f"{refusal} (the other pollutants go on without it)")

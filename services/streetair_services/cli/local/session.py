"""One run of ``streetair up``: check the folder, start everything, show the maps as they come, stop everything."""

import contextlib
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from streetair.core.hours import DayRange, format_hour
from streetair.errors import InputError, UnavailableError
from streetair.events.deadlines import history_hours
from streetair.events.internal import DeadLetter
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.sources import configured
from streetair.runtime.dead_letter_queue import DeadLetterQueue
from streetair.runtime.hour_store import HourStore
from streetair.runtime.map_index import MapIndex
from streetair.runtime.model_store import ModelStore
from streetair.runtime.settings import Settings
from streetair.runtime.store import OUTAGES, explaining_outages
from streetair.science.models import model_named
from streetair_services import AGENTS
from streetair_services.cli import terminal
from streetair_services.cli.local.addresses import announcing
from streetair_services.cli.local.first_bundle import choose_first_bundle
from streetair_services.cli.local.stack import LocalStack
from streetair_services.cli.local.state import claiming
from streetair_services.cli.local.subscription import Subscription
from streetair_services.cli.terminal import say

_QUIET_S = 10
_RECOVERY = timedelta(minutes=1)  # in which the services may still heal what an earlier run set aside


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
        stack = held.enter_context(LocalStack(settings, name, state.resolve(), say))
        subscription = Subscription(stack.bus, out)
        stack.start_servers()
        with explaining_outages():
            models = ModelStore(stack.store, stack.bus)
            models.failure, models.geometry = None, folder.graph.id  # before anyone reads an earlier run's
            say(choose_first_bundle(models, asked_days, asked_model, train, is_live=not replay))
        stack.start()
        # Only the embedded servers' addresses are noted: a given one may hold a password.
        addresses = {"kafka": stack.settings.kafka, "redis_prefix": stack.settings.redis_prefix}
        addresses |= {"redis": stack.settings.redis.get_secret_value()} if "redis" in stack.servers else {}
        held.enter_context(announcing(name, addresses))
        say(f"Web map  http://{stack.settings.http_host}:{stack.settings.http_port}/")
        say(f"Kafka    {stack.settings.kafka}, topic pollution-map.{name}.hourly")
        say(f"Logs     {state / 'logs'}")
        if not replay:
            say("Live: an hour's map comes when its inputs are in, or else when its sources are overdue.")
        finished = _watch(stack, subscription, train, replay, once, stopping)
    if once and not finished:
        raise UnavailableError("stopped before the last map")


def _check(folder: CityFolder, settings: Settings, once: bool) -> tuple[DayRange | None, DayRange | None]:
    """Read all that the services will, so that a mistake is one line here and not nine logs."""
    config, files = folder.config, Replay(folder)
    train, replay = (
        DayRange.parse(days) if days else None
        for days in (settings.train or config.train, settings.replay or config.replay)
    )
    if once and not replay:
        raise InputError("--once needs an end: add --replay C/D")
    model_named(settings.model, for_map=True)
    folder.require_stations(folder.stations)
    sources = configured(config)
    if "http_port" in settings.model_fields_set:
        try:
            socket.create_server((settings.http_host, settings.http_port)).close()
        except OSError as error:
            raise InputError(
                f"cannot serve on port {settings.http_port} ({error}); choose another --port"
            ) from None
    for kind in files.kinds:
        files.tables(kind)
    has_a_past = settings.state or "kafka" in settings.model_fields_set
    for days in filter(None, (train, replay)):
        try:
            files.require_readings(days)
        except InputError as error:
            if days is replay or not has_a_past:
                raise
            say(f"{error} (only what an earlier run sent of those days can be trained on)")
    if folder.frames():
        folder.view  # noqa: B018 (it raises if there is none)
    city = folder.city
    label = "Simulated city" if config.simulated else "City"
    say(f"{label} {city.name}: {city.graph.vertex_count:,} vertices, {len(city.stations)} stations")
    if not replay and not any(source.kind == files.pollutant.key for source in sources):
        name, key = files.pollutant.name, files.pollutant.key
        say(f"There is no {name} source in city.toml: only files put in {key}/ will give new readings.")
    return train or (None if replay else files.latest_days(settings.train_days)), replay


def _watch(
    stack: LocalStack,
    subscription: Subscription,
    train: DayRange | None,
    replay: DayRange | None,
    once: bool,
    stopping: threading.Event,
) -> bool:
    """Whether every hour of the replay got its whole map."""
    awaited: set[datetime] = set(replay.hours() if replay else ())
    history, total = history_hours(train, not replay, time.time()) if train else [], len(awaited)
    models, letters = ModelStore(stack.store, stack.bus), DeadLetterQueue(stack.bus, stack.store)
    with terminal.progress() as bars:
        learning = bars.add_task("History", total=len(history), visible=bool(history))
        mapping = bars.add_task("Maps", total=total, visible=bool(total))

        looked_s, dead, heard_s, started = 0.0, 0, time.monotonic(), datetime.now(UTC)

        def carry_on() -> bool:
            nonlocal looked_s, dead, heard_s
            if time.monotonic() - looked_s < 0.25:
                return not stopping.is_set()
            looked_s = time.monotonic()
            stack.supervise()
            with contextlib.suppress(*OUTAGES):
                if not bars.tasks[learning].finished:
                    bars.update(
                        learning, completed=sum(map(bool, HourStore(stack.store).sent_hours(history)))
                    )
                if train and replay and not models.current() and (failure := models.failure):
                    raise InputError(failure)
                dead, before = letters.recent_count(AGENTS), dead
                if dead > before:  # or a map that never comes would go unexplained
                    say(f"Events were set aside; streetair dead-letters {stack.city} says why.")
                if once and awaited and time.monotonic() - heard_s > _QUIET_S:
                    heard_s = time.monotonic()
                    _refuse_if_set_aside(awaited, letters.waiting(), stack.city, started)
            return not stopping.is_set()

        def is_unbroken(life: float) -> bool:
            return carry_on() and stack.broker_started_s == life

        def is_finished_with(hours: set[datetime]) -> bool:
            if not (done := hours & awaited):
                return False
            awaited.difference_update(done)
            bars.advance(mapping, len(done))
            if not awaited:
                say(f"All {total} maps are published." + ("" if once else " Still serving; Ctrl-C stops."))
            return once and not awaited

        while carry_on():
            with contextlib.suppress(UnavailableError):  # the broker may be restarting
                # After a restart the broker may give its last offsets to other records: read from the start.
                life = stack.broker_started_s
                if expired := awaited and awaited & MapIndex(stack.bus, stack.city).expired_hours():
                    say(
                        f"{len(expired)} maps of an earlier run have left the topic; the map history has them."
                    )
                    if is_finished_with(expired):
                        return True
                for hourly, _ in subscription.maps(partial(is_unbroken, life)):
                    say(terminal.summary(hourly))
                    heard_s = time.monotonic()
                    if hourly.inputs.complete and is_finished_with({hourly.hour}):
                        return True
            stopping.wait(0.5)
    return False


def _refuse_if_set_aside(
    awaited: set[datetime], letters: Iterable[DeadLetter], city: str, started: datetime
) -> None:
    """Once the only hours left are those whose events were set aside, there is nothing more to wait for."""
    is_recovering = datetime.now(UTC) < started + _RECOVERY
    reason_of = {x.original_key: x.reason for x in letters if x.at >= started or not is_recovering}
    reasons = [reason_of.get(f"{city}/{format_hour(hour)}".encode()) for hour in sorted(awaited)]
    if None not in reasons:
        count = f"{len(awaited)} hours have" if len(awaited) > 1 else "1 hour has"
        raise InputError(
            f"{count} no whole map, from {format_hour(min(awaited))}: an event was set aside ({reasons[0]})"
        )

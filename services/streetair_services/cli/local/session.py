"""One run of ``streetair up``: check the folder, start everything, show the maps as they come, stop everything."""

import contextlib
import signal
import socket
import tempfile
import threading
from functools import partial
from pathlib import Path

from streetair.errors import InputError, UnavailableError
from streetair.events.topics import HOURLY
from streetair.inputs.folder.cities import Cities, find_cities
from streetair.runtime.isolation import forget_set_aside
from streetair.runtime.model_store import ModelStore
from streetair.runtime.settings import Settings
from streetair.runtime.store import explaining_outages
from streetair_services.cli.local.addresses import announcing
from streetair_services.cli.local.checking import Plan, check_city
from streetair_services.cli.local.first_bundle import choose_first_bundle
from streetair_services.cli.local.progress import Progress
from streetair_services.cli.local.stack import LocalStack
from streetair_services.cli.local.state import claiming
from streetair_services.cli.terminal import say


def run_cities(path: Path, settings: Settings, once: bool, out: Path | None) -> None:
    """``path`` is a city folder, or a folder of them."""
    cities = find_cities(path)
    _check_port(settings)
    plans, refused = _plan(cities, settings, once)
    asked_model = settings.model if "model" in settings.model_fields_set else None
    train = ",".join(f"{plan.city}={plan.train}" for plan in plans if plan.train)
    chosen = {"city": path.resolve(), "train": train or settings.train}
    settings, stopping = Settings.load(**settings.model_dump(exclude_unset=True) | chosen), threading.Event()
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    for number in (signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])):
        signal.signal(number, lambda *_: stopping.set())
    with contextlib.ExitStack() as held:
        state = settings.state or Path(held.enter_context(tempfile.TemporaryDirectory(prefix="streetair-")))
        held.enter_context(claiming(state))
        stack = held.enter_context(
            LocalStack(settings, plans[0].city, state.resolve(), say, is_kept=bool(settings.state))
        )
        stack.start_servers()
        with explaining_outages():
            for plan in plans:
                _prepare(stack, plan, asked_model)
        stack.start()
        # Only the embedded servers' addresses are noted: a given one may hold a password.
        addresses = {"kafka": stack.settings.kafka, "redis_prefix": stack.settings.redis_prefix}
        addresses |= {"redis": stack.settings.redis.get_secret_value()} if "redis" in stack.servers else {}
        for city in cities.listed:
            held.enter_context(announcing(city, addresses))
        named = "<city>" if cities.are_many else plans[0].city
        topics = list(dict.fromkeys(HOURLY.name(named, each) for plan in plans for each in plan.pollutants))
        say(f"Web map  http://{stack.settings.http_host}:{stack.settings.http_port}/")
        say(f"Kafka    {stack.settings.kafka}, topic{'s' * (len(topics) > 1)} {', '.join(topics)}")
        say(f"Logs     {state / 'logs'}")
        if not all(plan.replay for plan in plans):
            say("Live: an hour's map comes when its inputs are in, or else when its sources are overdue.")
        progress = Progress(stack, plans, cities.are_many, once, out, stopping)
        finished = progress.watch()
    if once and not finished:
        raise UnavailableError("stopped before the last map")
    if once and (failed := sorted([*refused, *progress.failed])):
        raise InputError(
            f"{', '.join(failed)} had to be set aside, as said above; the other cities have their maps"
        )


def _check_port(settings: Settings) -> None:
    if "http_port" in settings.model_fields_set:
        try:
            socket.create_server((settings.http_host, settings.http_port)).close()
        except OSError as error:
            raise InputError(
                f"cannot serve on port {settings.http_port} ({error}); choose another --port"
            ) from None


def _plan(cities: Cities, settings: Settings, once: bool) -> tuple[list[Plan], dict[str, str]]:
    """Those of the cities that can run; and why each other one cannot."""
    plans, refused = [], dict(cities.refused)
    for name, city in cities.listed.items():
        try:
            plans.append(
                check_city(city.path, settings, once, partial(_say_of, name) if cities.are_many else say)
            )
        except (InputError, OSError) as error:
            if not cities.are_many:
                raise
            refused[name] = str(error)
    for name, reason in refused.items():
        _say_of(name, f"set aside: {reason}")
    if not plans:
        raise InputError("none of the cities can run")
    return plans, refused


def _say_of(city: str, message: str) -> None:
    say(f"{city}: {message}")


def _prepare(stack: LocalStack, plan: Plan, asked_model: str | None) -> None:
    """Before any service reads what an earlier run has left."""
    store, bus = stack.store.in_city(plan.city), stack.bus.in_city(plan.city)
    forget_set_aside(store)
    for pollutant in plan.pollutants:
        models = ModelStore(store.of(pollutant), bus.of(pollutant))
        models.failure, models.geometry = None, plan.geometry
        choice = choose_first_bundle(
            models, plan.asked_days, asked_model, plan.train, not plan.replay, pollutant
        )
        plan.say(f"{pollutant.name}: {choice}" if len(plan.pollutants) > 1 else choice)

"""The commands that talk to a running city: ``subscribe``, ``train``, ``models`` and ``dead-letters``."""

import contextlib
import time
import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streetair.core.pollutants import pollutant_named
from streetair.errors import InputError, UnavailableError
from streetair_services import AGENTS
from streetair_services.cli import options, terminal

if TYPE_CHECKING:
    from streetair.runtime.bus import Bus
    from streetair.runtime.store import Store


@contextlib.contextmanager
def _connected(
    city: str, kafka: str | None, redis: str | None = None, pollutant: str = "no2"
) -> Iterator[tuple["Bus", "Store"]]:
    from streetair.runtime.bus import Bus
    from streetair.runtime.store import Store, explaining_outages
    from streetair_services.cli.local.addresses import settings_for

    settings, which = settings_for(city, kafka, redis), pollutant_named(pollutant)
    with explaining_outages(), contextlib.closing(Bus(settings, city)) as bus:
        yield bus.of(which), Store(settings, city).of(which)


def _require_city(city: str, store: "Store", pollutant: str = "no2") -> None:
    """Refuse an unknown city, which would otherwise look like one with nothing to report."""
    if store.is_empty():
        having = pollutant_named(pollutant).in_names(" with {}")
        raise InputError(f"this Redis knows no city {city!r}{having}; check the name, and that it is running")


def subscribe(
    city: options.CityName,
    kafka: options.Kafka = None,
    out: options.Out = None,
    as_json: Annotated[bool, Option("--json", help="Print each whole message, one a line.")] = False,
    last: Annotated[int | None, Option(min=0, help="Start so many maps back, not at the first.")] = None,
    once: Annotated[bool, Option("--once", help="Exit after the maps that are there now.")] = False,
    pollutant: options.PollutantKey = "no2",
) -> None:
    """Print a city's maps as they come."""
    from streetair_services.cli.local.subscription import Subscription

    with _connected(city, kafka, pollutant=pollutant) as (bus, _), contextlib.suppress(KeyboardInterrupt):
        for hourly, message in Subscription(bus, out).maps(None if once else lambda: True, last):
            print(message.decode() if as_json else terminal.summary(hourly), flush=True)


def train(
    city: options.CityName,
    days: Annotated[str | None, Option(metavar="A/B", help="Days to train on, if not the latest.")] = None,
    model: options.ModelName = None,
    force: Annotated[bool, Option("--force", help="Promote it even if it scores worse.")] = False,
    wait: Annotated[float, Option(metavar="SECONDS", help="How long to wait for the outcome.")] = 1800,
    pollutant: options.PollutantKey = "no2",
    kafka: options.Kafka = None,
    redis: options.Redis = None,
) -> None:
    """Ask a running city's trainer to train now; by default, on the latest days."""
    from streetair.core.hours import DayRange
    from streetair.runtime.training_queue import TrainingQueue, TrainingRequest

    days = days and str(DayRange.parse(days))
    with _connected(city, kafka, redis, pollutant) as (_, store):
        queue, end = TrainingQueue(store), time.monotonic() + wait
        _require_city(city, store, pollutant)
        request = TrainingRequest(id=uuid.uuid4().hex, days=days, model=model, force=force)
        queue.request(request)
        terminal.say("Waiting for the trainer. Ctrl-C leaves the request in its queue.")
        while (outcome := queue.answer_to(request)) is None:
            if time.monotonic() > end:
                raise UnavailableError("the trainer has not answered yet; the request stays in its queue")
            time.sleep(0.2)
    if outcome.startswith("failed"):
        raise InputError(f"training {outcome}")
    print(terminal.plain(outcome))


def models(
    city: options.CityName,
    rollback: Annotated[bool, Option("--rollback", help="Go back to the bundle that served before.")] = False,
    use: Annotated[str | None, Option(metavar="VERSION", help="Serve this bundle.")] = None,
    pin: Annotated[
        bool | None, Option("--pin/--unpin", help="Keep what then serves, whatever training finds.")
    ] = None,
    pollutant: options.PollutantKey = "no2",
    as_json: options.AsJson = False,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
) -> None:
    """List a city's model bundles, roll back to one, or pin one."""
    from streetair.events.base import encode
    from streetair.reports.tables import cell
    from streetair.runtime.model_store import ModelStore

    with _connected(city, kafka, redis, pollutant) as (bus, redis_store):
        _require_city(city, redis_store, pollutant)
        store = ModelStore(redis_store, bus)
        if not (rollback or use) and pin is not None and (use := store.current()) is None:
            raise InputError(f"{city} has no bundle yet")
        if rollback or use:
            terminal.say(f"{store.roll_back(use, bool(pin)).version} now serves")
        notices, current, is_pinned = store.notices(), store.current(), store.is_pinned()
    if is_pinned:
        terminal.say(f"{current} is pinned: no training replaces it until --unpin, or train --force.")
    if as_json:
        print(encode({"current": current, "pinned": is_pinned, "bundles": notices}).decode())
    elif not notices:
        terminal.say(f"{city} has no bundle yet")
    else:
        rows = [
            [
                f"{'*' if n.version == current else ' '} {n.version}",
                n.model,
                n.trained_on,
                f"{n.at:%Y-%m-%d %H:%M}",
                n.action,
                cell(n.accuracy.rmse if n.accuracy else None),
                cell(n.accuracy.ratio_to_average if n.accuracy else None),
            ]
            for n in notices
        ]
        terminal.print_table(
            ["  version", "model", "trained on", "at (UTC)", "outcome", "RMSE", "ratio"], rows, 5
        )


def dead_letters(
    city: options.CityName,
    resend: Annotated[bool, Option("--resend", help="Send them back to their topics, and --reset.")] = False,
    reset: Annotated[bool, Option("--reset", help="Let a service that stopped at its limit go on.")] = False,
    service: Annotated[str | None, Option(help="Only those of this service.")] = None,
    as_json: options.AsJson = False,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
) -> None:
    """List the events that a service could not handle, or send them again."""
    from streetair.events.base import encode
    from streetair.runtime.dead_letter_queue import DeadLetterQueue

    if service and (service := service.replace("-", "_")) not in AGENTS:
        raise InputError(f"{service!r} sets no event aside; choose from {', '.join(AGENTS)}")
    with _connected(city, kafka, redis) as (bus, store):
        _require_city(city, store)
        box = DeadLetterQueue(bus, store)
        letters = [letter for letter in box.waiting() if service in (None, letter.service)]
        if as_json:
            print(encode(letters).decode())
        elif letters:
            rows = [
                [f"{x.at:%Y-%m-%d %H:%M}", x.service, f"{x.topic}/{x.partition}/{x.offset}", x.reason]
                for x in letters
            ]
            terminal.print_table(["at (UTC)", "service", "origin", "reason"], rows, 4)
        else:
            terminal.say("No dead letters.")
        if resend or reset:
            box.reset_limits()
        if resend:
            terminal.say(f"Resent {sum(box.resend(letter) for letter in letters)} of {len(letters)}.")

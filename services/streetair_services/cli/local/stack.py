"""The embedded broker and Redis, and the services, under one supervisor."""

import contextlib
import os
import socket
import sys
import time
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Self

from streetair.errors import InputError, UnavailableError
from streetair.events.topics import topics_of
from streetair.inputs.folder.cities import find_cities
from streetair.runtime import embedded
from streetair.runtime.bus import Bus, group_id
from streetair.runtime.settings import Settings
from streetair.runtime.store import OUTAGES, Store, explaining_outages
from streetair.runtime.worker import group_name, topics_needed
from streetair_services import AGENTS, SERVICES
from streetair_services.cli.local import processes
from streetair_services.cli.local.processes import Child

_QUICK_DEATH_S, _MOST_QUICK_DEATHS = 20, 8
_EVICT_EVERY_S = 3


class LocalStack:
    """Kafka and Redis are embedded unless the settings name them. Use it as a context, from the main thread."""

    service_process = Child

    def __init__(
        self,
        settings: Settings,
        city: str,
        folder: Path,
        tell: Callable[[str], object] = print,
        is_kept: bool = True,
    ) -> None:
        """``bus`` and ``store`` are those of ``city``.

        If the folder is not kept, the broker does not save its topics there.
        """
        self._is_kept = is_kept
        self.city, self._folder, self._tell = city, folder, tell
        self.cities = find_cities(settings.city) if settings.city else None
        self._topics = topics_needed(self.cities) if self.cities else topics_of(city, ())
        self._group = group_name(self.cities, settings) if self.cities else city
        self.servers: dict[str, Child] = {}
        self.services: dict[str, Child] = {}
        self._ports: list[socket.socket] = []
        self._evicted_s = 0.0
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        given, chosen = settings.model_fields_set, {"state": str(settings.state or folder)}
        if "kafka" not in given:
            chosen["kafka"] = f"127.0.0.1:{self._add_server('broker', embedded.broker_command)}"
            if not is_kept:
                embedded.stop_saving(folder / "broker")
        if "redis" not in given:
            chosen["redis"] = f"redis://127.0.0.1:{self._add_server('redis', embedded.redis_command)}/0"
        elif "kafka" not in given and settings.state is None:
            # What a lasting Redis remembers of a broker that has gone would mislead the next run.
            chosen["redis_prefix"] = f"{settings.redis_prefix}-{uuid.uuid4().hex[:8]}"
        if "http_port" not in given or settings.http_port == 0:
            chosen["http_port"] = str(self._free_port())
        self._erase_redis = "redis_prefix" in chosen
        self.settings = Settings.load(**settings.model_dump(exclude_unset=True) | chosen)
        self.bus, self.store = Bus(self.settings, city), Store(self.settings, city)

    @property
    def broker_started_s(self) -> float:
        return self.servers["broker"].started_s if "broker" in self.servers else 0

    def _free_port(self) -> int:
        holder = processes.reserve_port()
        port: int = holder.getsockname()[1]
        self._ports.append(holder)
        if sys.platform != "linux":
            holder.close()
        return port

    def _add_server(self, name: str, command: Callable[[int, Path], list[str]]) -> int:
        port = self._free_port()
        self.servers[name] = Child(
            name,
            command(port, self._folder / name),
            embedded.ENVIRONMENT,
            self._folder / "logs" / f"{name}.log",
        )
        return port

    def add_service(self, service: str, name: str | None = None, **settings: object) -> Child:
        """Start a worker, as compose would: ``streetair run SERVICE``, set up by its environment."""
        name, port = name or service, self._free_port()
        own = {
            f"STREETAIR_{key.upper()}": str(value)
            for key, value in {"metrics_port": port, **settings}.items()
        }
        # The processes are the parallelism. More threads would only fight over the cores.
        environment = {
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            **self.settings.as_environment(),
            **own,
        }
        command = [sys.executable, "-m", "streetair_services", "run", service]
        child = self.services[name] = self.service_process(
            name, command, environment, self._folder / "logs" / f"{name}.log"
        )
        child.port = port
        child.start()
        return child

    def start_servers(self) -> None:
        for server in self.servers.values():
            if server.process is None:
                server.start()
        self._await_server("redis", self.store.redis.ping)
        self._await_server("broker", lambda: self.bus.create_topics(self._topics))
        if "broker" in self.servers:
            embedded.bound_topics(self.bus, self._topics)

    def _await_server(self, name: str, ask: Callable[[], object]) -> None:
        """An embedded one takes a moment to start. One that was given must answer at once."""
        server = self.servers.get(name)
        end = time.monotonic() + (30 if server else 0)
        while True:
            try:
                with explaining_outages():
                    ask()
                return
            except UnavailableError:
                if server and server.process and server.process.poll() is not None:
                    raise UnavailableError(
                        f"the embedded {name} did not start: {server.last_words()}"
                    ) from None
                if time.monotonic() >= end:
                    raise
                time.sleep(0.1)

    def start(self, services: Iterable[str] = SERVICES) -> None:
        self.start_servers()
        for service in services:
            self.add_service(service)

    def supervise(self) -> None:
        """Call it often. It starts again whatever has died, unless that would only fail the same way."""
        for child in (*self.servers.values(), *self.services.values()):
            child.trim_log()
            if child.process is None or (code := child.process.poll()) is None:
                continue
            if code == os.EX_CONFIG:
                raise InputError(child.last_words())
            child.quick_deaths = (
                child.quick_deaths + 1 if time.monotonic() - child.started_s < _QUICK_DEATH_S else 0
            )
            if child.quick_deaths > _MOST_QUICK_DEATHS:
                raise UnavailableError(f"{child.name} keeps dying: {child.last_words()}")
            self._tell(f"{child.name} ended with status {code}; starting it again")
            child.kill_group()
            child.start()
            if child.name == "broker":
                self._restart_services()
            self._evicted_s = 0
        broker = self.servers.get("broker")
        if broker and broker.process and time.monotonic() - self._evicted_s > _EVICT_EVERY_S:
            with contextlib.suppress(UnavailableError):
                embedded.evict_dead_members(self.bus, [group_id(agent, self._group) for agent in AGENTS])
            self._evicted_s = time.monotonic()

    def _restart_services(self) -> None:
        """The embedded broker loses its last events when it dies, and a service looks for that when it starts."""
        running = [child for child in self.services.values() if child.process]
        processes.stop(running, patience_s=0)
        self.bus.close()
        if not self._is_kept:  # it has lost them all, so the run starts again from the files
            self._forget_cities()
            self.start_servers()
        for child in running:
            child.start()

    def _forget_cities(self) -> None:
        with contextlib.suppress(*OUTAGES):
            for city in self.cities.listed if self.cities else [self.city]:
                self.store.in_city(city).erase()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        processes.stop(self.services.values())
        self.bus.close()
        if self._erase_redis:
            self._forget_cities()
        if not self._is_kept:
            processes.stop(self.servers.values(), patience_s=0)
        processes.stop(self.servers.values())
        for holder in self._ports:
            holder.close()

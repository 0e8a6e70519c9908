"""Real processes for the system tests: the broker, Valkey, and each service as `streetair run`."""

import json
import os
import time

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from streetair.core.hours import format_hour
from streetair.errors import UnavailableError
from streetair.events.topics import HOURLY
from streetair.runtime.bus import Location
from streetair.runtime.model_store import ModelStore
from streetair.runtime.settings import Settings
from streetair_services.cli.local import processes
from streetair_services.cli.local.stack import LocalStack
from tests.forking import ForkedService

PATIENCE_S = 150  # only ever reached by a test that fails


def settings_for(path, embedded=False, **settings):
    """STREETAIR_TEST_KAFKA points the tests at any broker. It must be a throwaway: they delete its topics."""
    kafka = None if embedded else os.environ.get("STREETAIR_TEST_KAFKA")
    return Settings.load(**{"city": path, "kafka": kafka, "grace_s": 120} | settings)


class Run(LocalStack):
    service_process = ForkedService

    def __init__(self, path, folder, name="town", embedded=False, is_kept=True, **settings):
        self._life = None
        self.told, self.maps, self.received, self._offset = [], {}, [], 0
        super().__init__(settings_for(path, embedded, **settings), name, folder, self.told.append, is_kept)
        self.models = ModelStore(self.store, self.bus)
        if "broker" not in self.servers and "kafka" not in settings:
            self._empty_the_cluster()

    def _empty_the_cluster(self):
        with self.bus.admin() as admin:

            def ours():
                return [t for t in admin.list_topics() if t.startswith(("streetair.", "pollution-map."))]

            if ours():
                admin.delete_topics(ours())
            while ours():
                time.sleep(0.5)

    def until(self, condition, what="the condition"):
        end = time.monotonic() + PATIENCE_S
        while time.monotonic() < end:
            self.supervise()
            try:
                if all(server.process for name, server in self.servers.items() if name == "broker"):
                    self._receive()
                if result := condition():
                    return result
            except (UnavailableError, httpx.TransportError):
                pass
            time.sleep(0.3)
        logs = "\n".join(f"{name}: {child.log.read_text()[-600:]}" for name, child in self.services.items())
        pytest.fail(f"gave up waiting for {what}, with {len(self.maps)} maps; {self.told}\n{logs}")

    def _receive(self):
        if self._life != self.broker_started_s:
            self._life, self._offset, self.maps = self.broker_started_s, 0, {}
        for record in self.bus.records(HOURLY, Location(0, self._offset)):
            self._offset = record.location.offset + 1
            if record.value is None:
                continue
            hourly = json.loads(record.value)
            self.received.append((hourly["hour"], hourly["revision"]))
            self.maps[hourly["hour"]] = hourly

    def until_maps(self, count):
        self.until(lambda: len(self.maps) >= count, f"{count} maps")

    def until_whole(self, days):
        hours = [format_hour(hour) for hour in days.hours()]
        self.until(
            lambda: all(h in self.maps and self.maps[h]["inputs"]["complete"] for h in hours), "every map"
        )

    def until_equal(self, expected):
        self.until(
            lambda: content(self.maps) == content(expected), "every hour to equal the undisturbed run's"
        )

    def kill(self, *names):
        for name in names:
            self.services[name].kill_group()

    def restart(self, *names):
        self.stop(*names)
        for name in names:
            self.services[name].start()

    def stop(self, *names):
        processes.stop([(self.services | self.servers)[name] for name in names])

    def errors(self):
        """Those in the services' logs. Faust also reports a thread that a busy machine has merely held up."""
        lines = (line for child in self.services.values() for line in child.log.read_text().splitlines())
        errors = (line for line in map(json.loads, lines) if line["level"] == "error")
        return [error for error in errors if "Thread keepalive" not in error["event"]]

    def health_reply(self, name):
        return httpx.get(f"http://127.0.0.1:{self.services[name].port}/health", timeout=30)

    def health(self, name):
        return self.health_reply(name).json()["status"]

    def exposition(self, name):
        return httpx.get(f"http://127.0.0.1:{self.services[name].port}/metrics", timeout=30).text

    def metric(self, name, metric, **labels):
        samples = (
            s for family in text_string_to_metric_families(self.exposition(name)) for s in family.samples
        )
        return sum(
            s.value for s in samples if s.name == f"streetair_{metric}" and labels.items() <= s.labels.items()
        )

    def api(self, path, **params):
        url = f"http://127.0.0.1:{self.settings.http_port}/v1/cities/{self.city}{path}"
        return httpx.get(url, params=params, timeout=30)

    @property
    def addresses(self):
        """For a command that talks to this run."""
        return {"env": os.environ | self.settings.as_environment()}


def content(maps):
    """How many revisions it took to get there is the one thing that a fault may change."""
    return {hour: hourly | {"revision": None} for hour, hourly in maps.items()}

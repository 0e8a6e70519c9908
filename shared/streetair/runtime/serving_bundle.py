"""Follows the pointer in Redis, and holds on to the last good bundle when the new one is not."""

import time
from dataclasses import replace
from functools import lru_cache
from weakref import WeakValueDictionary

from streetair.core.archive import CorruptArchiveError
from streetair.core.city.city import City
from streetair.core.pollutants import Pollutant
from streetair.runtime import metrics
from streetair.runtime.logs import log
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service
from streetair.science.training.bundle import Bundle


class SharedCities:
    """Bundles of one city share one copy of it, and so the large operators that have been worked out for it."""

    def __init__(self) -> None:
        self._by_archive: WeakValueDictionary[str, City] = WeakValueDictionary()

    def share(self, bundle: Bundle) -> Bundle:
        return replace(bundle, city=self._by_archive.setdefault(bundle.city_archive.id, bundle.city))


class ServingBundle:
    def __init__(self, service: Service, cities: SharedCities, has_metrics: bool = True) -> None:
        """The metrics of a bundle mean the one that draws the maps, so only that service has them."""
        self._cities, self._has_metrics = cities, has_metrics
        self._service, self._store = service, ModelStore(service.store, service.bus)
        self.bundle: Bundle | None = None
        self.version = ""
        self._tried: object = None
        self._awaited = False
        self._waiting: tuple[str | None, float] | None = None  # for what, and until when
        if has_metrics:
            metrics.BUNDLES_REFUSED.labels(*service.labels)

    def refresh(self) -> None:
        version, geometry, stored = state = (
            self._store.current(),
            self._store.geometry,
            self._store.last_stored,
        )
        if state == self._tried:
            return
        if self.bundle and geometry not in (None, self.bundle.city.graph.id):
            log.warning(
                "the city's streets have changed, so the bundle no longer serves", version=self.version
            )
            self.bundle, self.version, self._awaited = None, "", False
            self._forget_model_metric()
        if (
            version not in (None, self.version)
            and not self._take(version or "", geometry)
            and not self.bundle
        ):
            # Just started, with nothing in memory: go back to the last bundle that served and is sound.
            earlier = [
                n.version for n in self._store.notices() if n.action == "promoted" and n.version != version
            ]
            any(self._take(candidate, geometry) for candidate in reversed(earlier))
        self._tried = version, geometry, stored

    def is_ready(self) -> bool:
        """False for a while, if Redis has lost the model or the city has changed: the trainer is making one."""
        self.refresh()
        if self.bundle is None and not self._awaited:
            is_coming = not self._store.is_settled() and (self._service.train or self._store.last_served())
            if is_coming and self._has_patience("a first model"):
                return False
            self._awaited = True
            self.refresh()
        if self.bundle is None or (stations := self._store.stations) in (None, self.bundle.city.stations.id):
            self._waiting = None
            return True
        return not self._has_patience(stations)

    def _has_patience(self, awaited: str | None) -> bool:
        if self._waiting is None or self._waiting[0] != awaited:
            self._waiting = awaited, time.monotonic() + self._service.settings.model_wait_s
        return time.monotonic() < self._waiting[1]

    def _forget_model_metric(self) -> None:
        metrics.MODEL.remove_by_labels({"city": self._service.city, "pollutant": self._service.pollutant.key})

    def _take(self, version: str, geometry: str | None) -> bool:
        expected = geometry or (self.bundle and self.bundle.city.graph.id)
        try:
            bundle = self._store.load(version)
            if expected not in (None, bundle.city.graph.id):
                raise CorruptArchiveError(f"it is for the streets {bundle.city.graph.id}, not {expected}")
        except CorruptArchiveError as error:
            if self._has_metrics:
                metrics.BUNDLES_REFUSED.labels(*self._service.labels).inc()
            log.error("bundle refused", version=version, reason=str(error), serving=self.version)
            return False
        self.bundle, self.version = self._cities.share(bundle), version
        if self._has_metrics:
            self._report(bundle)
        log.info("bundle serving", pollutant=bundle.pollutant_key, version=version, model=bundle.model.name)
        return True

    def _report(self, bundle: Bundle) -> None:
        labels = self._service.labels
        trained = [notice.at for notice in self._store.notices() if notice.version == self.version]
        self._forget_model_metric()
        metrics.MODEL.labels(*labels, bundle.model.name, self.version).set(1)
        metrics.MODEL_RMSE.labels(*labels).set(bundle.accuracy.rmse if bundle.accuracy else float("nan"))
        metrics.MODEL_TRAINED.labels(*labels).set(trained[0].timestamp() if trained else float("nan"))


class ServingBundles:
    """Each pollutant's."""

    def __init__(self, service: Service, has_metrics: bool = True) -> None:
        cities, self._under = SharedCities(), lru_cache(1)(Bundle.under)
        self._each = {
            own.pollutant.key: ServingBundle(own, cities, has_metrics) for own in service.each_pollutant()
        }

    def of(self, pollutant: Pollutant) -> ServingBundle:
        return self._each[pollutant.key]

    def refresh(self) -> None:
        for serving in self._each.values():
            serving.refresh()

    def to_draw(self, pollutant: Pollutant) -> Bundle | None:
        """Its bundle, held below that of the pollutant which it is part of."""
        bundle, whole = self.of(pollutant).bundle, self._each.get(pollutant.part_of or "")
        if whole:
            whole.refresh()
        return self._under(bundle, whole.bundle) if bundle and whole and whole.bundle else bundle

"""Follows the pointer in Redis, and holds on to the last good bundle when the new one is not."""

from dataclasses import replace
from weakref import WeakValueDictionary

from streetair.core.archive import CorruptArchiveError
from streetair.core.city.city import City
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
    def __init__(self, service: Service, cities: SharedCities) -> None:
        self._cities = cities
        self._service, self._store = service, ModelStore(service.store, service.bus)
        self.bundle: Bundle | None = None
        self.version = ""
        self._tried: object = None
        self._awaited = False
        self._awaited_stations: str | None = None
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

    def await_rebuild(self) -> None:
        """If Redis has lost the model, or the city has changed, the trainer is making one: wait, once."""

        def is_settled() -> bool:
            self.refresh()
            return self._store.is_settled()

        if self.bundle is None and not self._awaited:
            if self._service.train or self._store.last_served():
                self._service.wait_until(is_settled, self._service.settings.model_wait_s)
                self.refresh()
            self._awaited = True
        if not self._knows_the_stations() and (stations := self._store.stations) != self._awaited_stations:
            self._service.wait_until(self._knows_the_stations, self._service.settings.model_wait_s)
            self._awaited_stations = stations

    def _forget_model_metric(self) -> None:
        metrics.MODEL.remove_by_labels({"pollutant": self._service.pollutant.key})

    def _knows_the_stations(self) -> bool:
        self.refresh()
        return self.bundle is None or self._store.stations in (None, self.bundle.city.stations.id)

    def _take(self, version: str, geometry: str | None) -> bool:
        labels = self._service.labels
        expected = geometry or (self.bundle and self.bundle.city.graph.id)
        try:
            bundle = self._store.load(version)
            if expected not in (None, bundle.city.graph.id):
                raise CorruptArchiveError(f"it is for the streets {bundle.city.graph.id}, not {expected}")
        except CorruptArchiveError as error:
            metrics.BUNDLES_REFUSED.labels(*labels).inc()
            log.error("bundle refused", version=version, reason=str(error), serving=self.version)
            return False
        trained = [notice.at for notice in self._store.notices() if notice.version == version]
        self.bundle, self.version = self._cities.share(bundle), version
        self._forget_model_metric()
        metrics.MODEL.labels(*labels, bundle.model.name, version).set(1)
        metrics.MODEL_RMSE.labels(*labels).set(bundle.accuracy.rmse if bundle.accuracy else float("nan"))
        metrics.MODEL_TRAINED.labels(*labels).set(trained[0].timestamp() if trained else float("nan"))
        log.info("bundle serving", pollutant=bundle.pollutant_key, version=version, model=bundle.model.name)
        return True

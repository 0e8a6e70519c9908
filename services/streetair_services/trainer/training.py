"""Decides when to train, trains, and promotes the bundle if it has earned it."""

import contextlib
from dataclasses import replace

from msgspec import structs

from streetair.core.archive import CorruptArchiveError
from streetair.core.hours import DayRange
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.events.internal import ModelEvent
from streetair.inputs.folder.city_folder import SAMPLERS, CityFolder
from streetair.runtime import heap, metrics
from streetair.runtime.logs import log
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service
from streetair.runtime.store import OUTAGES
from streetair.runtime.training_queue import TrainingQueue, TrainingRequest
from streetair.science.models import model_named
from streetair.science.training.fitting import train
from streetair.science.training.promotion import Contender, Verdict, judge
from streetair_services.ingest.watched_files import WatchedFiles
from streetair_services.ingest.watched_stations import WatchedStations
from streetair_services.trainer.past_hours import HistoryWatch, latest_days, read_history

_RETRY_S = 3600  # after a training that failed


class Trainer:
    def __init__(self, service: Service, folder: CityFolder) -> None:
        model_named(service.settings.model, for_map=True, pollutant=service.pollutant)
        self._service, self._store = service, ModelStore(service.store, service.bus)
        self._queue, self._first_history = TrainingQueue(service.store), HistoryWatch(service)
        self._folder = folder
        self._samplers = WatchedFiles(lambda: folder.files(SAMPLERS))
        self._stations, self._city = WatchedStations(folder), folder.city
        self._failed_s: float | None = None
        self._checked: str | None = None  # the bundle that is known to suit the city as it is now
        self._is_announced = self._has_trained = False
        for outcome in ("promoted", "kept-aside", "failed"):
            metrics.TRAININGS.labels(*service.labels, outcome)

    def turn(self) -> None:
        """Do whichever training is due, if any is."""
        store, every_s = self._store, self._service.settings.train_every_s
        if self._stations.refresh():
            self._city, self._checked = self._city.with_stations(self._stations.stations), None
            store.note_stations(self._city.stations)
        if self._samplers.have_changed():
            samples = self._folder.read_samples(self._city.graph)
            self._city, self._checked = replace(self._city, samples=samples), None
        notices, serving = store.notices(), store.serving(self._city.graph.id)
        if serving and not self._is_announced:
            self._announce(serving)
        if not serving and (self._failed_s is None or not store.failure):
            if first := self._first_request():
                self._train(first)
        elif serving and serving.version != self._checked:
            self._refit_if_outdated(serving)
        elif request := self._queue.next_request():
            self._queue.answer(request, self._train(request))
        elif self._service.now_s() > (
            self._failed_s + min(every_s, _RETRY_S)
            if self._failed_s
            else notices[-1].at.timestamp() + every_s
        ):
            self._train(TrainingRequest())

    def rest(self) -> None:
        """Free what the last training has left in memory."""
        if self._has_trained:
            self._city.forget_derived()
            heap.release_unused()
            self._has_trained = False

    def _announce(self, serving: ModelEvent) -> None:
        """If the broker has lost the last notice, an emptied Redis would bring back the wrong bundle."""
        last, pinned = self._store.last_served(), self._store.is_pinned()
        if last is None or (last.version, last.pinned) != (serving.version, pinned):
            action = serving.action if serving.action == "promoted" else "rolled-back"
            self._service.send(structs.replace(serving, action=action, pinned=pinned))
        self._is_announced = True

    def _refit_if_outdated(self, serving: ModelEvent) -> None:
        """The stations, the samplers or city.toml have changed: the same model on the same days."""
        with contextlib.suppress(CorruptArchiveError):  # the reconstructor reports that
            if not self._store.load(serving.version).city.is_set_up_like(self._city):
                self._train(_again(serving, self._store.is_pinned()))
        self._checked = serving.version

    def _first_request(self) -> TrainingRequest | None:
        """The bundle that Redis has lost, which the same days give again; or the city's first, once they are in."""
        service, lost = self._service, self._store.last_served()
        self._store.failure = None  # an earlier run's, which would tell the others not to wait for this model
        if lost and not self._store.is_retired():
            return _again(lost, lost.pinned)
        if not self._first_history.is_in():
            return None
        return TrainingRequest(days=str(service.train) if service.train else None, force=True)

    def _train(self, request: TrainingRequest) -> str:
        """What came of it, in one line."""
        self._has_trained = True
        try:
            return self._train_and_store(request)
        except OUTAGES:
            raise
        except Exception as error:  # a restart would only meet the same request and the same hours
            is_foreseen = isinstance(error, InputError)
            reason = str(error) if is_foreseen else repr(error)
            if not request.id:  # whoever asked is told; their mistake does not move the schedule
                self._store.failure, self._failed_s = reason, self._service.now_s()
            metrics.TRAININGS.labels(*self._service.labels, "failed").inc()
            log.error(
                "training failed",
                pollutant=self._service.pollutant.key,
                reason=reason,
                exc_info=not is_foreseen,
            )
            return f"failed: {reason}"

    def _train_and_store(self, request: TrainingRequest) -> str:
        service = self._service
        model = model_named(
            request.model or service.settings.model, for_map=True, pollutant=service.pollutant
        )
        days = DayRange.parse(request.days) if request.days else latest_days(service)
        log.info("training", pollutant=service.pollutant.key, model=model.name, days=str(days))
        history, served = self._history(days), self._store.current()
        bundle = train(model, history, service.settings.paper_filter, service.beat)
        data, version = bundle.dump()
        is_current = version == self._store.current()
        if request.force or is_current:
            verdict = Verdict(
                True, "the same as the current bundle" if is_current else "not compared with another"
            )
        else:
            verdict = self._judge(Contender(bundle, history), days)
        is_pinned = self._store.is_pinned()  # only now, since it may have been pinned during the training
        if is_pinned and not (request.force or is_current):
            verdict = Verdict(False, f"the current bundle is pinned; {verdict.reason}")
        if request.force and not request.id and self._store.current() not in (served, None, version):
            verdict = Verdict(False, "another bundle was chosen during the training")
        notice = ModelEvent(
            city=service.city,
            version=version,
            model=model.name,
            geometry=self._city.graph.id,
            trained_on=bundle.trained_on,
            at=service.now(),
            action="promoted" if verdict.promote else "kept-aside",
            reason=verdict.reason,
            accuracy=bundle.accuracy,
            pinned=request.pin or (is_pinned and is_current),
        )
        service.retrying(lambda: service.send(notice))
        service.retrying(lambda: self._store.add(data, notice))
        self._store.failure = self._failed_s = None
        metrics.TRAININGS.labels(*service.labels, notice.action).inc()
        log.info(
            "trained",
            pollutant=service.pollutant.key,
            version=version,
            action=notice.action,
            reason=notice.reason,
        )
        return f"{notice.action} {version} ({model.name}, {bundle.trained_on}): {notice.reason}"

    def _history(self, days: DayRange) -> Observations:
        return read_history(self._service, self._city, days)

    def _judge(self, candidate: Contender, its_days: DayRange) -> Verdict:
        try:
            current = self._store.load(self._store.current() or "")
        except CorruptArchiveError:
            return Verdict(True, "there is no usable current bundle")

        def history(days: DayRange) -> Observations:
            return replace(
                candidate.observations if days == its_days else self._history(days),
                city=candidate.bundle.city,
            )

        rival = Contender(current, history(DayRange.parse(current.trained_on)))
        candidate = candidate._replace(observations=history(its_days))
        return judge(candidate, rival, history(latest_days(self._service)), self._service.beat)


def _again(notice: ModelEvent, pin: bool) -> TrainingRequest:
    return TrainingRequest(days=notice.trained_on, model=notice.model, force=True, pin=pin)

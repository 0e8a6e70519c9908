"""Issues a pollutant's forecast whenever its readings or its model have changed."""

from datetime import datetime

from msgspec.structs import replace

from streetair.core.hours import HOUR, format_hour
from streetair.errors import InputError
from streetair.events.forecasts import LEAD_COUNT
from streetair.events.topics import FORECAST, WARNINGS
from streetair.maps.alerts import Thresholds
from streetair.maps.early_warnings import is_news
from streetair.maps.forecasts import IssuedForecast, hours_around
from streetair.runtime import heap, metrics
from streetair.runtime.archiving import Archivist
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.runtime.serving_bundle import ServingBundles
from streetair.runtime.store import OUTAGES
from streetair.science.forecast.forecaster import WeatherBasis
from streetair.science.training.bundle import Bundle
from streetair_services.forecaster.checking import Checker
from streetair_services.forecaster.coming_weather import ComingWeather
from streetair_services.forecaster.recent_hours import RecentHours


class Issuing:
    def __init__(
        self, service: Service, hours: RecentHours, bundles: ServingBundles, weather: ComingWeather
    ) -> None:
        settings = service.settings
        self._service, self._bundles, self._weather = service, bundles, weather
        self._hours, self._checker, self._archivist = hours, Checker(service), Archivist(service)
        rule = service.config.alert_rule(service.pollutant, settings.alert_threshold)
        self._thresholds = Thresholds.of(rule, settings.alert_end_share, settings.alert_probability)
        # The topics say what has been sent.
        self._last = next((message for _, message in service.bus.events(FORECAST, last=1)), None)
        self._warning = next((warning for _, warning in service.bus.events(WARNINGS, last=1)), None)
        self._done: object = None
        self._used: Bundle | None = None

    def turn(self) -> None:
        pollutant, hours = self._service.pollutant, self._hours
        serving = self._bundles.of(pollutant)
        serving.refresh()
        bundle = self._bundles.to_draw(pollutant)
        if bundle is None or (state := (hours.changes, bundle)) == self._done or not hours.have_settled():
            return
        try:
            if issued := hours.newest_with_readings():
                self._issue(bundle, serving.version, issued)
        except OUTAGES:
            raise
        except Exception as error:  # a restart would only meet the same hours
            is_foreseen = isinstance(error, InputError)
            log.warning("no forecast", pollutant=pollutant.key, reason=str(error), exc_info=not is_foreseen)
        self._done, self._used = state, bundle

    def rest(self) -> None:
        """Free the operators of the last forecast. The next one then takes seconds longer."""
        if self._used:
            self._used.city.forget_derived()
            self._used = None
            heap.release_unused()

    def _issue(self, bundle: Bundle, version: str, issued: datetime) -> None:
        service, hours = self._service, hours_around(issued)
        coming = self._weather.of(hours, bundle.city.stations)
        events = [event for hour, event in self._hours.events.items() if hour >= hours[0]]
        basis: WeatherBasis = "none" if coming is None else "forecast"
        forecast = IssuedForecast(
            bundle, service.config, events, issued, basis, coming, self._weather.credits
        )
        verified = self._checker.check(forecast)
        if not self._has_sent(forecast, version):
            warning = forecast.warning(self._thresholds, self._is_warned)
            self._archivist.keep(bundle)
            self._checker.remember(forecast)
            # The warning goes first. After a crash it is the last lead that tells whether all has been sent.
            if warning and is_news(warning, self._warning, service.config.timezone):
                service.send(warning)
                self._warning = warning
            for message in forecast.maps(
                version, warning, self._last.revision + 1 if self._last else 1, verified
            ):
                service.beat()
                service.send(message)
                self._last = replace(message, street_values=[], street_lower=None, street_upper=None)
            log.info("forecast issued", pollutant=service.pollutant.key, issued=format_hour(issued))
        metrics.FORECAST_ISSUED.labels(*service.labels).set((issued + HOUR).timestamp())
        metrics.FORECAST_WEATHER.labels(*service.labels).set(forecast.basis != "none")
        metrics.WARNING_ACTIVE.labels(*service.labels).set(self._is_warned)

    @property
    def _is_warned(self) -> bool:
        return self._warning is not None and self._warning.state == "expected"

    def _has_sent(self, forecast: IssuedForecast, version: str) -> bool:
        """The last lead depends on all that a forecast rests on, so it stands for the whole."""
        last = self._last
        if last is None or last.lead_h != LEAD_COUNT:
            return False
        if (last.issued, last.model_version) != (forecast.issued, version):
            return False
        return last.model_inputs == forecast.model_inputs(LEAD_COUNT)

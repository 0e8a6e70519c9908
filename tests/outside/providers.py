"""The providers of readings, weather and counts, as they are described to behave."""

import re
from datetime import UTC, datetime

from streetair.core.hours import HOUR

KEY = "s3cret+key"


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def hours_between(start, end):
    return [start + n * HOUR for n in range((end - start) // HOUR)]


class Providers:
    """All of them at one address. ``no2`` is by hour and station, and ``flow`` by hour and counter."""

    def __init__(self):
        self.no2, self.flow, self.counters, self.locations, self.broken = {}, {}, [], [], set()
        self.others = {}  # in the E2 files: by the pollutant's name, and then as ``no2``
        self.timezone, self.has_archive, self.weather_until = "Europe/Paris", True, None
        self.now = lambda: datetime.now(UTC)

    def __call__(self, asked):
        routes = {
            r"/\d{4}/FR_E2_(.+)\.csv": self.e2,
            r"/storage/(.+)": self.e2_file,
            r"/sharing/rest/content/items/(\w+)/data": self.airparif,
            r"/api/search/v1/collections/all/items": self.catalogue,
            r"/sensors/(\d+)/hours": self.openaq_hours,
            r"/sensors/(\d+)": self.openaq_sensor,
            r"/locations/(\d+)/sensors": self.openaq_sensors,
            r"/locations": self.openaq_locations,
            r"/v1/(forecast|archive)": self.open_meteo,
            r"/exports/csv": self.paris_export,
            r"/records": self.paris_records,
        }
        if any(part in asked.path for part in self.broken):
            return 400, "out of order"
        for pattern, route in routes.items():
            if match := re.fullmatch(pattern, asked.path):
                return route(asked, *match.groups())
        return 404, "not found"

    def e2(self, _, day):
        exists = any(f"{hour:%Y-%m-%d}" == day for hour, _ in self.no2)
        return (302, "", {"Location": f"/storage/{day}"}) if exists else (404, "")

    def e2_file(self, _, day):
        rows = [
            (
                "Date de début",
                "Date de fin",
                "code site",
                "Polluant",
                "type de valeur",
                "valeur",
                "unité de mesure",
                "validité",
            )
        ]
        for (hour, station), value in self.no2.items():
            times = f"{hour:%Y/%m/%d %H:%M:%S}", f"{hour + HOUR:%Y/%m/%d %H:%M:%S}"
            for pollutant, number in (
                (("NO2", value or 0), ("NOX as NO2", 999)) if f"{hour:%Y-%m-%d}" == day else ()
            ):
                rows.append(
                    (*times, station, pollutant, "moyenne horaire brute", number, "µg-m3", 1 if value else -1)
                )
        for name, readings in self.others.items():
            rows += [
                (
                    f"{hour:%Y/%m/%d %H:%M:%S}",
                    f"{hour + HOUR:%Y/%m/%d %H:%M:%S}",
                    station,
                    name,
                    "moyenne horaire brute",
                    value,
                    "µg-m3",
                    4 if name == "O3" else 1,
                )
                for (hour, station), value in readings.items()
                if f"{hour:%Y-%m-%d}" == day
            ]
        return "".join(";".join(f'"{cell}"' for cell in row) + "\n" for row in rows)

    def airparif(self, _, item):
        if item == "withdrawn":
            return {"error": {"code": 400, "message": "Item does not exist or is inaccessible."}}
        rows = [
            f"{hour + HOUR:%Y-%m-%d %H:%M:%S}Z,{value or ''}"
            for (hour, s), value in self.no2.items()
            if s == "PA18"
        ]
        return "\r\n".join(
            [",PA18:NO2", ",Paris 18", ",PA18", ",dioxyde d'azote", ",NO2", ",microg/m3", *rows]
        )

    def catalogue(self, asked):
        titles = (
            ["2025 NO2", "Mesures 2024 NO2"] if "startindex" in asked.query else ["2025 NOX", "2025 PA18 NO2"]
        )
        more = f"http://{asked.headers['host']}{asked.path}?limit=50&startindex=51"
        features = [
            {"id": title.replace(" ", ""), "properties": {"title": title, "type": "CSV"}} for title in titles
        ]
        return {
            "features": features,
            "links": [] if "startindex" in asked.query else [{"rel": "next", "href": more}],
        }

    def openaq_page(self, asked, results):
        if asked.headers.get("X-API-Key") != KEY:
            return 401, {"detail": f"Invalid credentials {asked.headers.get('X-API-Key')}"}
        limit, page = min(int(asked.query.get("limit", 100)), 1000), int(asked.query.get("page", 1))
        return {"meta": {"found": ">1000"}, "results": results[(page - 1) * limit : page * limit]}

    def openaq_locations(self, asked):
        """Here a location's sensors carry no dates."""

        def undated(sensors):
            return [{"id": sensor["id"], "parameter": sensor["parameter"]} for sensor in sensors]

        return self.openaq_page(asked, [at | {"sensors": undated(at["sensors"])} for at in self.locations])

    def openaq_sensors(self, asked, location):
        return self.openaq_page(
            asked, next(at["sensors"] for at in self.locations if at["id"] == int(location))
        )

    def openaq_sensor(self, asked, sensor):
        """Only this page knows that sensor 404 does not exist: its hours are merely empty."""
        return (404, {"detail": "Sensor not found"}) if sensor == "404" else self.openaq_page(asked, [{}])

    def openaq_hours(self, asked, sensor):
        assert asked.query["datetime_from"].endswith("Z")
        after, until = moment(asked.query["datetime_from"]), moment(asked.query["datetime_to"])
        results = [
            {
                "value": value,
                "parameter": {"id": 5, "name": "no2", "units": "µg/m³"},
                "period": {
                    "datetimeFrom": {"utc": hour.isoformat()},
                    "datetimeTo": {"utc": (hour + HOUR).isoformat()},
                },
            }
            for (hour, station), value in self.no2.items()
            if station == sensor and after < hour + HOUR <= until
        ]
        return self.openaq_page(asked, results)

    def open_meteo(self, asked, service):
        query, today = asked.query, moment(f"{self.now():%Y-%m-%d}")
        if query["timezone"] == "auto":
            return {"timezone": self.timezone, "utc_offset_seconds": 3600}
        if service == "archive" and not self.has_archive:
            return 403, {"error": True, "reason": "This API endpoint requires the API Professional plan"}
        if service == "archive":
            hours = hours_between(moment(query["start_date"]), moment(query["end_date"]) + 24 * HOUR)
        else:
            hours = hours_between(
                today - 24 * HOUR * int(query["past_days"]), today + 24 * HOUR * int(query["forecast_days"])
            )
        in_ms = query.get("wind_speed_unit") == "ms"
        columns = {
            "temperature_2m": [None if hour.hour == 3 else hour.hour for hour in hours],
            "wind_speed_10m": [5 if in_ms else 18] * len(hours),
            "wind_direction_10m": [360] * len(hours),
        }
        known = sum(not self.weather_until or hour < self.weather_until for hour in hours)
        return {
            "utc_offset_seconds": 0,
            "hourly_units": {"temperature_2m": "°C", "wind_speed_10m": "m/s" if in_ms else "km/h"},
            "hourly": {"time": [f"{hour:%Y-%m-%dT%H:%M}" for hour in hours]}
            | {name: values[:known] + [None] * (len(hours) - known) for name, values in columns.items()},
        }

    def paris_export(self, asked):
        after, until = map(
            moment, re.fullmatch(r"t_1h>date'(.+)' and t_1h<=date'(.+)'", asked.query["where"]).groups()
        )
        rows = [
            f"{c};{(h + HOUR).isoformat()};{q or ''};12.5;Ouvert"
            for (h, c), q in self.flow.items()
            if after < h + HOUR <= until
        ]
        return "\r\n".join(["\ufeff" + asked.query["select"].replace(",", ";"), *rows, ""])

    def paris_records(self, asked):
        limit, offset = int(asked.query.get("limit", 10)), int(asked.query.get("offset", 0))
        if limit > 100 or limit + offset > 10_000:
            return 400, {"error_code": "InvalidRESTParameterError", "message": "limit"}
        rows = [{"newest": "2026-09-01T00:00:00+00:00"}] if "max(" in asked.query["select"] else self.counters
        return {"total_count": len(rows), "results": rows[offset : offset + limit]}

"""Live mode by the real clock, from local stand-ins for the providers to public maps."""

from datetime import UTC, datetime

from streetair.core.hours import HOUR, floor_hour, format_hour
from streetair.events.topics import COLOURS
from tests.outside import KEY, Providers, server
from tests.services.capture.maps import SIZE, traffic_map
from tests.streetair.inputs.folder import towns


def test_late_corrected_and_withdrawn_values_revise_the_map(run, tmp_path):
    outside, hour = Providers(), floor_hour(datetime.now(UTC)) - 2 * HOUR
    outside.no2, outside.flow = {(hour, "FR01"): 30}, {}
    with server(outside) as site, server(traffic_map) as tiles:
        config = towns.CONFIG + towns.VIEW + f"size = {list(SIZE)}\n"
        config += "".join(
            f'[sources.{name}]\nurl = "{site.url}"\n' for name in ("lcsqa", "open_meteo", "paris_counts")
        )
        config += f'[sources.openaq]\nurl = "{site.url}"\nids = {{ B = 1 }}\n'
        config += f'[capture]\nsource = "tiles"\nurl = "{tiles.url}/{{z}}/{{x}}/{{y}}.png?key={{key}}"\n'
        towns.folder(
            tmp_path / "town",
            {"city.toml": config, "traffic/counters.csv": "counter,name,lat,lon\n5,,48.85,2.35\n"},
        )
        outside.flow[hour, "5"] = 500
        city = run(
            tmp_path / "town",
            poll_s=0.5,
            deadline_s=0,
            grace_s=1,
            window_h=4,
            openaq_key=f"not-{KEY}",
            capture_key=KEY,
        )
        city.start()

        def until_measured(expected):
            def has_them():
                hourly = city.maps.get(format_hour(hour))
                return (
                    hourly
                    and {s["station"]: s["measured"] for s in hourly["stations"]} == expected
                    and hourly
                )

            return city.until(has_them, f"a map of {expected}")

        first = until_measured({"A": 30})
        outside.no2[hour, "FR01"] = 34
        towns.write(tmp_path / "town/no2/dropped.csv", f"hour,station,no2\n{format_hour(hour)},B,20\n")
        corrected = until_measured({"A": 34, "B": 20})
        outside.no2[hour, "FR01"] = None
        withdrawn = until_measured({"B": 20})
        assert first["revision"] < corrected["revision"] < withdrawn["revision"]
        assert [set(hourly["values"]) for hourly in (first, corrected, withdrawn)] == [{30}, {27}, {20}]
        city.until(
            lambda: city.maps[format_hour(hour)]["inputs"]["missing"] == ["frames"], "weather and counts"
        )

        silent = city.until(  # the next hour, unless the clock struck while the services were starting
            lambda: next((m for h, m in city.maps.items() if h > format_hour(hour)), None),
            "an hour that no station spoke of",
        )
        assert (silent["basis"], set(silent["values"])) == ("none", {None})
        assert city.until(lambda: [c.palette for _, c in city.bus.events(COLOURS) if c.pixels])[0] == "tomtom"
        assert city.metric("sensor_ingest", "source_errors_total", source="openaq") > 0
        # However often the sources were read.
        assert city.metric("sensor_ingest", "events_produced_total") == 4
        assert not any("s3cret" in child.log.read_text() for child in city.services.values())

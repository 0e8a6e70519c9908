# What to do about each: docs/procedures.md. Their tests: tests/deploy/alerts_test.yml.
groups:
  - name: streetair
    rules:
      - alert: ServiceSilent
        expr: time() - max by (city, service) (max_over_time(streetair_heartbeat_timestamp_seconds[1d])) > 600
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} of {{ $labels.city }} is down or stalled"
      # One that never got as far as a heartbeat, or that keeps dying just after it.
      - alert: ServiceMissing
        expr: >-
          avg_over_time((count by (city) (max by (city, service) (streetair_heartbeat_timestamp_seconds)))[10m:1m]) < 9.5
          or absent(streetair_heartbeat_timestamp_seconds)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Not all ten services of {{ or $labels.city \"the city\" }} are running"
      # A city that is tried again may work for a moment, so a short spell of health does not end this.
      - alert: CitySetAside
        expr: max by (city, service) (max_over_time(streetair_city_set_aside[5m])) > 0
        for: 6m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} has set {{ $labels.city }} aside, and goes on with the other cities"
      - alert: DependencyDown
        expr: sum by (city) (rate(streetair_dependency_retries_total[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The services of {{ $labels.city }} are waiting for Kafka or Redis"
      - alert: MapLate
        # With a slow source, an hour's map is rightly held until its deadline.
        expr: >-
          time() - max by (city) (streetair_map_hour_timestamp_seconds) > 2 * 3600
          unless time() - max by (city) (streetair_map_hour_timestamp_seconds) < max by (city) (streetair_deadline_seconds) + 4500
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The newest map of {{ $labels.city }} is over two hours old"
      - alert: MapWithoutStations
        expr: max by (city) (streetair_map_stations) == 0
        for: 3h
        labels: {severity: critical}
        annotations:
          summary: "No station stands behind the maps of {{ $labels.city }}"
      - alert: SourceSilent
        expr: >-
          time() - max by (city, kind) (streetair_source_hour_timestamp_seconds{kind!="counts"}) > 9 * 3600
          or time() - max by (city, kind) (streetair_source_hour_timestamp_seconds{kind="counts"}) > 4 * 86400
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.city }} gets no {{ $labels.kind }}"
      - alert: SourceFailing
        expr: sum by (city, source) (increase(streetair_source_errors_total[30m])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} keeps failing for {{ $labels.city }}"
      - alert: FileSetAside
        expr: max by (city, kind) (streetair_files_set_aside) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A {{ $labels.kind }} file of {{ $labels.city }} cannot be read"
      - alert: ConsumerLagging
        expr: sum by (city, service) (streetair_consumer_lag_events) > 100
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} of {{ $labels.city }} is falling behind"
      - alert: DeadLetters
        expr: sum by (city, service) (increase(streetair_events_dead_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} of {{ $labels.city }} has set events aside"
      - alert: FramesLost
        expr: >-
          sum by (city) (increase(streetair_frames_refused_total[3h])) > 6
          or sum by (city) (increase(streetair_capture_gaps_total[3h])) > 6
        labels: {severity: warning}
        annotations:
          summary: "Most traffic frames of {{ $labels.city }} give no traffic"
      - alert: SensorFaulty
        expr: sum by (city, station) (increase(streetair_sensor_faults_total[12h])) > 6
        labels: {severity: warning}
        annotations:
          summary: "Station {{ $labels.station }} of {{ $labels.city }} is being left out"
      - alert: BundleRefused
        expr: sum by (city) (increase(streetair_bundles_refused_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A model bundle of {{ $labels.city }} was refused"
      - alert: ModelOld
        expr: time() - max by (city) (streetair_model_trained_timestamp_seconds) > 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The model of {{ $labels.city }} is over 30 days old"
      - alert: ModelDrifting
        expr: >-
          max by (city) (streetair_live_rmse_micrograms_per_cubic_meter) > 2 * max by (city) (streetair_model_rmse_micrograms_per_cubic_meter)
        for: 12h
        labels: {severity: warning}
        annotations:
          summary: "The live error in {{ $labels.city }} is twice what training measured"
      # The rules on maps, stations and models above are NO2's. These two watch the other pollutants.
      - alert: PollutantWithoutStations
        expr: max by (city, pollutant) (streetair_pollutant_map_stations{pollutant!="no2"}) == 0
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: "No station stands behind the {{ $labels.pollutant }} maps of {{ $labels.city }}"
      - alert: PollutantModelDrifting
        expr: >-
          max by (city, pollutant) (streetair_pollutant_live_rmse_micrograms_per_cubic_meter{pollutant!="no2"})
          > 2 * max by (city, pollutant) (streetair_pollutant_model_rmse_micrograms_per_cubic_meter)
        for: 12h
        labels: {severity: warning}
        annotations:
          summary: "The live {{ $labels.pollutant }} error in {{ $labels.city }} is twice what training measured"
      - alert: ForecastLate
        expr: >-
          max by (city, pollutant) (streetair_pollutant_map_stations) > 0
          unless max by (city, pollutant) (streetair_forecast_issued_timestamp_seconds) + 3 * 3600
          > max by (city, pollutant) (streetair_pollutant_map_hour_timestamp_seconds)
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.city }} has new {{ $labels.pollutant }} readings, and no forecast from them"
      - alert: ForecastWorseThanNaive
        expr: >-
          max by (city, pollutant) (
          streetair_forecast_rmse_micrograms_per_cubic_meter{lead_h="24"}
          / streetair_forecast_naive_rmse_micrograms_per_cubic_meter) > 1.25
        for: 2d
        labels: {severity: warning}
        annotations:
          summary: "Tomorrow's {{ $labels.pollutant }} in {{ $labels.city }} is forecast worse than by a naive rule"

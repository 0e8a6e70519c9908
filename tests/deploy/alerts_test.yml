# Each rule is quiet at first, and fires once the trouble has lasted.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 5m
tests:
  - interval: 1m
    input_series:
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="trainer"}', values: 0+60x30 stale}
    alert_rule_test:
      - {alertname: ServiceSilent, eval_time: 35m}
      - alertname: ServiceSilent
        eval_time: 45m
        exp_alerts:
          - exp_labels: {city: x, service: trainer, severity: critical}
            exp_annotations: {summary: trainer of x is down or stalled}
  - interval: 1m
    input_series:
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="1"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="2"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="3"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="4"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="5"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="6"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="7"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="8"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="10"}', values: 0x90}
      - {series: 'streetair_heartbeat_timestamp_seconds{city="x",service="9"}', values: 0x30 stale _x10 0 stale _x5 0 stale}
    alert_rule_test:
      - {alertname: ServiceMissing, eval_time: 35m}
      - alertname: ServiceMissing
        eval_time: 55m
        exp_alerts:
          - exp_labels: {city: x, severity: critical}
            exp_annotations: {summary: Not all ten services of x are running}
  - interval: 1m
    input_series: []
    alert_rule_test:
      - alertname: ServiceMissing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Not all ten services of the city are running}
  - interval: 1m
    input_series:
      - {series: 'streetair_dependency_retries_total{city="x"}', values: 0x30 1+10x30}
    alert_rule_test:
      - {alertname: DependencyDown, eval_time: 35m}
      - alertname: DependencyDown
        eval_time: 50m
        exp_alerts:
          - exp_labels: {city: x, severity: critical}
            exp_annotations: {summary: The services of x are waiting for Kafka or Redis}
  - interval: 1m
    input_series:
      - {series: 'streetair_map_hour_timestamp_seconds{city="x"}', values: 0x200}
    alert_rule_test:
      - {alertname: MapLate, eval_time: 110m}
      - alertname: MapLate
        eval_time: 130m
        exp_alerts:
          - exp_labels: {city: x, severity: critical}
            exp_annotations: {summary: The newest map of x is over two hours old}
  - interval: 1m
    input_series:
      - {series: 'streetair_map_stations{city="x"}', values: 9x60 0x300}
    alert_rule_test:
      - {alertname: MapWithoutStations, eval_time: 230m}
      - alertname: MapWithoutStations
        eval_time: 250m
        exp_alerts:
          - exp_labels: {city: x, severity: critical}
            exp_annotations: {summary: No station stands behind the maps of x}
  - interval: 1m
    input_series:
      - {series: 'streetair_source_hour_timestamp_seconds{city="x",kind="no2"}', values: 0x600}
    alert_rule_test:
      - {alertname: SourceSilent, eval_time: 8h}
      - alertname: SourceSilent
        eval_time: 10h
        exp_alerts:
          - exp_labels: {city: x, kind: no2, severity: warning}
            exp_annotations: {summary: x gets no no2}
  - interval: 5m
    input_series:
      - {series: 'streetair_source_hour_timestamp_seconds{city="x",kind="counts"}', values: 0x1200}
    alert_rule_test:
      - {alertname: SourceSilent, eval_time: 3d}
      - alertname: SourceSilent
        eval_time: 98h
        exp_alerts:
          - exp_labels: {city: x, kind: counts, severity: warning}
            exp_annotations: {summary: x gets no counts}
  - interval: 1m
    input_series:
      - {series: 'streetair_source_errors_total{city="x",source="lcsqa"}', values: 0x10 1x120 2+1x120}
    alert_rule_test:
      - {alertname: SourceFailing, eval_time: 100m}
      - alertname: SourceFailing
        eval_time: 200m
        exp_alerts:
          - exp_labels: {city: x, source: lcsqa, severity: warning}
            exp_annotations: {summary: lcsqa keeps failing for x}
  - interval: 1m
    input_series:
      - {series: 'streetair_consumer_lag_events{city="x",service="publisher"}', values: 500x5 0x10 500x30}
    alert_rule_test:
      - {alertname: ConsumerLagging, eval_time: 25m}
      - alertname: ConsumerLagging
        eval_time: 40m
        exp_alerts:
          - exp_labels: {city: x, service: publisher, severity: warning}
            exp_annotations: {summary: publisher of x is falling behind}
  - interval: 1m
    input_series:
      - {series: 'streetair_events_dead_total{city="x",service="aggregator"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: DeadLetters, eval_time: 20m}
      - alertname: DeadLetters
        eval_time: 40m
        exp_alerts:
          - exp_labels: {city: x, service: aggregator, severity: warning}
            exp_annotations: {summary: aggregator of x has set events aside}
  - interval: 1m
    input_series:
      - {series: 'streetair_frames_refused_total{city="x"}', values: 0x30 2x30 9x30}
    alert_rule_test:
      - {alertname: FramesLost, eval_time: 50m}
      - alertname: FramesLost
        eval_time: 80m
        exp_alerts:
          - exp_labels: {city: x, severity: warning}
            exp_annotations: {summary: Most traffic frames of x give no traffic}
  - interval: 1m
    input_series:
      - {series: 'streetair_capture_gaps_total{city="x"}', values: 0x30 2x30 9x30}
    alert_rule_test:
      - {alertname: FramesLost, eval_time: 50m}
      - alertname: FramesLost
        eval_time: 80m
        exp_alerts:
          - exp_labels: {city: x, severity: warning}
            exp_annotations: {summary: Most traffic frames of x give no traffic}
  - interval: 1m
    input_series:
      - {series: 'streetair_sensor_faults_total{city="x",station="A"}', values: 0x30 2x30 9x30}
    alert_rule_test:
      - {alertname: SensorFaulty, eval_time: 50m}
      - alertname: SensorFaulty
        eval_time: 80m
        exp_alerts:
          - exp_labels: {city: x, station: A, severity: warning}
            exp_annotations: {summary: Station A of x is being left out}
  - interval: 1m
    input_series:
      - {series: 'streetair_bundles_refused_total{city="x"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: BundleRefused, eval_time: 20m}
      - alertname: BundleRefused
        eval_time: 40m
        exp_alerts:
          - exp_labels: {city: x, severity: warning}
            exp_annotations: {summary: A model bundle of x was refused}
  - interval: 1m
    input_series:
      - {series: 'streetair_model_trained_timestamp_seconds{city="x"}', values: -2588400x200}
    alert_rule_test:
      - {alertname: ModelOld, eval_time: 30m}
      - alertname: ModelOld
        eval_time: 90m
        exp_alerts:
          - exp_labels: {city: x, severity: warning}
            exp_annotations: {summary: The model of x is over 30 days old}
  - interval: 1m
    input_series:
      - {series: 'streetair_live_rmse_micrograms_per_cubic_meter{city="x"}', values: 9x60 11x800}
      - {series: 'streetair_model_rmse_micrograms_per_cubic_meter{city="x"}', values: 5x900}
    alert_rule_test:
      - {alertname: ModelDrifting, eval_time: 12h}
      - alertname: ModelDrifting
        eval_time: 14h
        exp_alerts:
          - exp_labels: {city: x, severity: warning}
            exp_annotations: {summary: The live error in x is twice what training measured}
  - interval: 1m
    input_series:
      - {series: 'streetair_map_hour_timestamp_seconds{city="x"}', values: 0x300}
      - {series: 'streetair_deadline_seconds{city="x",kind="sensors"}', values: 11700x300}
    alert_rule_test:
      - {alertname: MapLate, eval_time: 260m}
      - alertname: MapLate
        eval_time: 280m
        exp_alerts:
          - exp_labels: {city: x, severity: critical}
            exp_annotations: {summary: The newest map of x is over two hours old}
  - interval: 1m
    input_series:
      - {series: 'streetair_files_set_aside{city="x",kind="no2"}', values: 0x9 1x30}
    alert_rule_test:
      - {alertname: FileSetAside, eval_time: 15m}
      - alertname: FileSetAside
        eval_time: 25m
        exp_alerts:
          - exp_labels: {city: x, kind: no2, severity: warning}
            exp_annotations: {summary: A no2 file of x cannot be read}
  - interval: 5m
    input_series:
      - {series: 'streetair_pollutant_map_stations{city="x",pollutant="no2"}', values: 0x200}
      - {series: 'streetair_pollutant_map_stations{city="x",pollutant="o3"}', values: 3x12 0x200}
      - {series: 'streetair_pollutant_model_rmse_micrograms_per_cubic_meter{city="x",pollutant="pm10"}', values: 5x200}
      - {series: 'streetair_pollutant_live_rmse_micrograms_per_cubic_meter{city="x",pollutant="pm10"}', values: 6x12 11x200}
    alert_rule_test:
      - {alertname: PollutantWithoutStations, eval_time: 3h30m}
      - alertname: PollutantWithoutStations
        eval_time: 5h
        exp_alerts:
          - exp_labels: {city: x, pollutant: o3, severity: warning}
            exp_annotations: {summary: No station stands behind the o3 maps of x}
      - {alertname: PollutantModelDrifting, eval_time: 12h30m}
      - alertname: PollutantModelDrifting
        eval_time: 14h
        exp_alerts:
          - exp_labels: {city: x, pollutant: pm10, severity: warning}
            exp_annotations: {summary: The live pm10 error in x is twice what training measured}
  - interval: 1m
    input_series:
      - {series: 'streetair_pollutant_map_stations{city="x",pollutant="o3"}', values: 5x540}
      - {series: 'streetair_pollutant_map_hour_timestamp_seconds{city="x",pollutant="o3"}', values: 0+60x540}
      - {series: 'streetair_forecast_issued_timestamp_seconds{city="x",pollutant="o3"}', values: 0+60x120 7200x420}
    alert_rule_test:
      - {alertname: ForecastLate, eval_time: 5h}
      - alertname: ForecastLate
        eval_time: 7h
        exp_alerts:
          - exp_labels: {city: x, pollutant: o3, severity: warning}
            exp_annotations: {summary: "x has new o3 readings, and no forecast from them"}
  - interval: 4m
    input_series:
      - {series: 'streetair_forecast_rmse_micrograms_per_cubic_meter{city="x",pollutant="o3",lead_h="24"}', values: 13x750}
      - {series: 'streetair_forecast_rmse_micrograms_per_cubic_meter{city="x",pollutant="no2",lead_h="24"}', values: 9x750}
      - {series: 'streetair_forecast_naive_rmse_micrograms_per_cubic_meter{city="x",pollutant="o3",lead_h="24"}', values: 10x750}
      - {series: 'streetair_forecast_naive_rmse_micrograms_per_cubic_meter{city="x",pollutant="no2",lead_h="24"}', values: 10x750}
    alert_rule_test:
      - alertname: ForecastWorseThanNaive
        eval_time: 49h
        exp_alerts:
          - exp_labels: {city: x, pollutant: o3, severity: warning}
            exp_annotations: {summary: "Tomorrow's o3 in x is forecast worse than by a naive rule"}
  - interval: 1m
    input_series:
      - {series: 'streetair_city_set_aside{city="x",service="trainer"}', values: 0x10 1 0x30 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1}
    alert_rule_test:
      - {alertname: CitySetAside, eval_time: 20m}
      - alertname: CitySetAside
        eval_time: 60m
        exp_alerts:
          - exp_labels: {city: x, service: trainer, severity: critical}
            exp_annotations: {summary: "trainer has set x aside, and goes on with the other cities"}

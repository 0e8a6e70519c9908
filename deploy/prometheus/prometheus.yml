global:
  scrape_interval: 15s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: streetair
    # By DNS, so that every replica of a scaled service is found.
    dns_sd_configs:
      - type: A
        port: 9100
        names: [capture, colour_extraction, sensor_ingest, weather_ingest, count_ingest, aggregator, reconstructor, publisher, trainer, forecaster]

# `docker compose up` runs a simulated city; `CITY=./paris docker compose up` runs that city, or folder of cities.
# docs/deployment.md lists the variables.
name: streetair

x-container: &container
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}

x-environment: &environment
  STREETAIR_CITY: /city
  STREETAIR_STATE: /state
  XDG_CACHE_HOME: /state/cache
  STREETAIR_REDIS: redis://redis:6379/0
  STREETAIR_REDIS_PASSWORD: ${REDIS_PASSWORD:-streetair}
  STREETAIR_HTTP_HOST: 0.0.0.0
  STREETAIR_HTTP_PORT: "8000"
  STREETAIR_METRICS_PORT: "9100"
  OPENBLAS_NUM_THREADS: "1"
  STREETAIR_CAPTURE_KEY: ""  # for capture alone
  # The rest pass through from the shell or from .env. Empty means the default.
  STREETAIR_DEPLOYMENT: ${STREETAIR_DEPLOYMENT:-}
  STREETAIR_TRAIN: ${STREETAIR_TRAIN:-}
  STREETAIR_REPLAY: ${STREETAIR_REPLAY:-}
  STREETAIR_PACE_S: ${STREETAIR_PACE_S:-}
  STREETAIR_DEADLINE_S: ${STREETAIR_DEADLINE_S:-}
  STREETAIR_GRACE_S: ${STREETAIR_GRACE_S:-}
  STREETAIR_POLL_S: ${STREETAIR_POLL_S:-}
  STREETAIR_WINDOW_H: ${STREETAIR_WINDOW_H:-}
  STREETAIR_OPENAQ_KEY: ${STREETAIR_OPENAQ_KEY:-}
  STREETAIR_OPEN_METEO_KEY: ${STREETAIR_OPEN_METEO_KEY:-}
  STREETAIR_MODEL: ${STREETAIR_MODEL:-}
  STREETAIR_PAPER_FILTER: ${STREETAIR_PAPER_FILTER:-}
  STREETAIR_TRAIN_EVERY_S: ${STREETAIR_TRAIN_EVERY_S:-}
  STREETAIR_TRAIN_DAYS: ${STREETAIR_TRAIN_DAYS:-}
  STREETAIR_MODEL_WAIT_S: ${STREETAIR_MODEL_WAIT_S:-}
  STREETAIR_ALERT_THRESHOLD: ${STREETAIR_ALERT_THRESHOLD:-}
  STREETAIR_ALERT_PROBABILITY: ${STREETAIR_ALERT_PROBABILITY:-}
  STREETAIR_ALERT_END_SHARE: ${STREETAIR_ALERT_END_SHARE:-}
  STREETAIR_BASEMAP: ${STREETAIR_BASEMAP:-}
  STREETAIR_BASEMAP_CREDIT: ${STREETAIR_BASEMAP_CREDIT:-}
  STREETAIR_STALL_S: ${STREETAIR_STALL_S:-}
  STREETAIR_DEAD_LETTER_LIMIT: ${STREETAIR_DEAD_LETTER_LIMIT:-}
  STREETAIR_LOG_LEVEL: ${STREETAIR_LOG_LEVEL:-}

x-streetair: &streetair
  <<: *container
  build: {context: ., dockerfile: deploy/Dockerfile, target: service}
  user: "10001"
  init: true
  # Kafka's settings come from .env and never from the shell, where they are meant for the host's own tools.
  env_file: [deploy/kafka.env, {path: .env, required: false}]
  environment: *environment
  volumes: ["${CITY:-simulated-city}:/city:ro", "state:/state"]
  mem_limit: 1g
  stop_grace_period: 30s
  depends_on:
    simulate: {condition: service_completed_successfully}
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/health' % os.environ['STREETAIR_METRICS_PORT'])"]
    interval: 30s
    timeout: 10s
    start_period: 60s

services:
  capture:
    <<: *streetair
    build: {context: ., dockerfile: deploy/Dockerfile, target: capture}
    command: [streetair, run, capture]
    mem_limit: 2g
    environment:
      <<: *environment
      STREETAIR_CAPTURE_KEY: ${STREETAIR_CAPTURE_KEY:-}
      STREETAIR_BROWSER_SANDBOX: "false"  # it needs namespaces that Docker's default profile withholds
  colour_extraction: {<<: *streetair, command: [streetair, run, colour_extraction]}
  sensor_ingest: {<<: *streetair, command: [streetair, run, sensor_ingest]}
  weather_ingest: {<<: *streetair, command: [streetair, run, weather_ingest], mem_limit: 512m}
  count_ingest: {<<: *streetair, command: [streetair, run, count_ingest], mem_limit: 2g}
  aggregator: {<<: *streetair, command: [streetair, run, aggregator], mem_limit: 512m}
  reconstructor: {<<: *streetair, command: [streetair, run, reconstructor]}
  trainer: {<<: *streetair, command: [streetair, run, trainer], mem_limit: 3g}
  forecaster: {<<: *streetair, command: [streetair, run, forecaster]}
  publisher:
    <<: *streetair
    command: [streetair, run, publisher]
    mem_limit: 2g
    ports: ["${BIND:-127.0.0.1}:${WEB_PORT:-8000}:8000"]

  simulate:
    <<: *streetair
    command: [streetair, simulate, /city, --keep]
    volumes: ["simulated-city:/city"]
    restart: "no"
    depends_on: {}
    healthcheck: {disable: true}

  kafka:
    <<: *container
    image: apache/kafka:3.9.1
    user: appuser
    mem_limit: 1536m
    ports: ["${BIND:-127.0.0.1}:${KAFKA_PORT:-9092}:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://${KAFKA_HOST:-127.0.0.1}:${KAFKA_PORT:-9092}
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"  # with no replica, what is not flushed is lost in a power cut
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_HEAP_OPTS: -Xms512m -Xmx768m
    healthcheck:
      test: [CMD-SHELL, "KAFKA_HEAP_OPTS=-Xmx128m /opt/kafka/bin/kafka-broker-api-versions.sh --bootstrap-server localhost:19092 >/dev/null"]
      interval: 15s
      timeout: 15s
      retries: 8
      start_period: 30s

  redis:
    <<: *container
    image: redis:7.4.2-alpine
    user: redis
    mem_limit: 1536m
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:-streetair}", --appendonly, "yes", --maxmemory, 1gb, --maxmemory-policy, noeviction]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-streetair}
    volumes: ["redis:/data"]
    healthcheck: {test: [CMD-SHELL, "redis-cli ping | grep -q PONG"], interval: 10s, timeout: 5s}

  prometheus:
    <<: *container
    image: prom/prometheus:v3.5.0
    user: nobody
    mem_limit: 512m
    ports: ["${BIND:-127.0.0.1}:${PROMETHEUS_PORT:-9090}:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck: {test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/healthy"], interval: 30s}

  grafana:
    <<: *container
    image: grafana/grafana:12.1.0
    user: "472"
    mem_limit: 512m
    ports: ["${BIND:-127.0.0.1}:${GRAFANA_PORT:-3000}:3000"]
    environment:
      # Anyone who reaches it may look. There is no account, and so no default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/streetair.json
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/streetair.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/streetair.yml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/streetair.json:ro
      - grafana:/var/lib/grafana
    healthcheck: {test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"], interval: 30s}

volumes: {simulated-city: {}, state: {}, kafka: {}, redis: {}, prometheus: {}, grafana: {}}

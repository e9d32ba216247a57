# Stopline on Kafka, with its monitoring. See docs/deployment.md.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]

x-stopline: &stopline
  <<: *service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  init: true

# The health check is the image's own. Workers keep their state in Kafka, so they need no volume for it.
x-worker: &worker
  <<: *stopline
  command: [serve]
  environment:
    STOPLINE_BROKER: kafka:19092
    STOPLINE_PARTITIONS: ${STOPLINE_PARTITIONS:-1}
    STOPLINE_POLICY: /etc/stopline/policy.toml
    STOPLINE_TOKEN: ${STOPLINE_TOKEN:?copy .env.example to .env and set it}
    STOPLINE_READ_TOKEN: &read-token ${STOPLINE_READ_TOKEN:?add it to .env with a new secret, as in .env.example}
    STOPLINE_PUBLISH_TOKEN: ${STOPLINE_PUBLISH_TOKEN:-}
  volumes:
    - ./deploy/policy.toml:/etc/stopline/policy.toml:ro
  networks:
    default:
      aliases: [workers]
  stop_grace_period: 30s
  depends_on:
    kafka:
      condition: service_healthy

services:
  kafka:
    <<: *service
    image: apache/kafka:4.3.1
    # One setting turns off all of the image's defaults, so this is the whole set.
    environment:
      CLUSTER_ID: c3RvcGxpbmUta2Fma2EtMQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://127.0.0.1:19093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      start_period: 60s

  # The worker with the fixed port. Any worker takes events and answers for every component.
  stopline:
    <<: *worker
    ports: ["127.0.0.1:8642:8642"]

  # The others: docker compose up -d --scale worker=3
  worker:
    <<: *worker

  demo:
    <<: *stopline
    profiles: [demo]
    restart: "no"
    command: [demo]
    environment:
      STOPLINE_BROKER: kafka:19092
      STOPLINE_SPEED: "0.1" # slow enough for the scrapes to trace each curve
    healthcheck:
      disable: true
    depends_on:
      stopline:
        condition: service_healthy

  prometheus:
    <<: *service
    image: prom/prometheus:v3.13.2
    environment:
      STOPLINE_READ_TOKEN: *read-token
    # Prometheus takes a token from a file, but not from a variable.
    entrypoint: [/bin/sh, -c]
    command:
      - >-
        printf %s "$$STOPLINE_READ_TOKEN" > /tmp/stopline-token &&
        exec prometheus --config.file=/etc/prometheus/prometheus.yml
        --storage.tsdb.path=/prometheus --storage.tsdb.retention.time=30d
        --web.listen-address=:9090 --web.external-url=http://127.0.0.1:9090
    tmpfs: ["/tmp:mode=1777"]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      start_period: 30s

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.34.0
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=:9093
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]
      interval: 10s
      start_period: 30s

  grafana:
    <<: *service
    image: grafana/grafana:13.2.3
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?copy .env.example to .env and set it}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/stopline.json
      # Without it, a double quote in a name breaks the dashboard's queries.
      GF_FEATURE_TOGGLES_ENABLE: prometheusSpecialCharsInLabelValues
      # Or each start fetches a newer Prometheus plugin than the image's.
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning/alerting:/etc/grafana/provisioning/alerting:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 60s
    depends_on:
      prometheus:
        condition: service_healthy

volumes:
  kafka:
  prometheus:
  alertmanager:
  grafana:

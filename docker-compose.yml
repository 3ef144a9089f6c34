# crowdtwin over Kafka, with Prometheus, Alertmanager and Grafana.
# docs/operators/operating.md lists what .env must hold.
name: crowdtwin

x-container: &container
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-environment: &environment
  CROWDTWIN_OPERATOR_TOKENS: ${CROWDTWIN_OPERATOR_TOKENS:?set it in .env, see docs/operators/operating.md}
  CROWDTWIN_VIEWER_TOKENS: prometheus:${PROMETHEUS_TOKEN:?set it in .env},${CROWDTWIN_VIEWER_TOKENS:-}
  CROWDTWIN_HOST_NAMES: ${CROWDTWIN_HOST_NAMES:-}
  CROWDTWIN_KAFKA_PARTITIONS: ${CROWDTWIN_KAFKA_PARTITIONS:-12}

x-service: &service
  <<: *container
  build: {context: ., dockerfile: infra/Dockerfile}
  init: true
  read_only: true
  tmpfs: [/tmp]
  environment: *environment
  volumes:
    - ${CROWDTWIN_SITES:-./services/crowdtwin_services/cli/demo_sites}:/sites:ro
    - cache:/cache
  depends_on:
    kafka: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - >-
        import http.client as h, sys; c = h.HTTPConnection('127.0.0.1:8080');
        c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)
    interval: 10s
    timeout: 5s
    start_period: 60s

x-alarms: &alarms
  <<: *service
  environment:
    <<: *environment
    CROWDTWIN_WEBHOOK_SECRET: ${CROWDTWIN_WEBHOOK_SECRET:-}
  # The variables that site files name under `notify`.
  env_file: [{path: notify.env, required: false}]

services:
  kafka:
    <<: *container
    image: apache/kafka:4.3.1
    environment:
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_NODE_ID: "1"
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_BROKER_SESSION_TIMEOUT_MS: "4000"
      KAFKA_BROKER_HEARTBEAT_INTERVAL_MS: "500"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 30s
      timeout: 20s
      start_period: 60s

  perception:
    <<: *service
    command: >-
      serve perception /sites --kafka kafka:9092 --host 0.0.0.0 --port 8080 --grpc-port 50051
    # The variables that site files name in their cameras' addresses.
    env_file: [{path: cameras.env, required: false}]
    ports: ["127.0.0.1:50051:50051"]

  fusion:
    <<: *alarms
    command: >-
      serve fusion /sites --kafka kafka:9092 --host 0.0.0.0 --port 8080 --grpc-port 50052

  simulation:
    <<: *service
    command: >-
      serve simulation /sites --kafka kafka:9092 --host 0.0.0.0 --port 8080 --grpc-port 50053
      --peer simulation=simulation:50053
    cpu_shares: 128  # Tracks and forecasts go before outlooks.

  intervention:
    <<: *alarms
    command: >-
      serve intervention /sites --kafka kafka:9092 --host 0.0.0.0 --port 8080 --grpc-port 50054
      --peer simulation=simulation:50053
    ports: ["127.0.0.1:50054:50054"]

  console:
    <<: *service
    command: >-
      serve console /sites --kafka kafka:9092 --host 0.0.0.0 --port 8080 --grpc-port 50050
      --peer perception=perception:50051
      --peer fusion=fusion:50052
      --peer simulation=simulation:50053
      --peer intervention=intervention:50054
    environment:
      <<: *environment
      CROWDTWIN_DISPLAY_TOKENS: ${CROWDTWIN_DISPLAY_TOKENS:-}
    ports: ["127.0.0.1:8080:8080"]

  prometheus:
    <<: *container
    image: prom/prometheus:v3.5.0
    command: --config.file=/etc/prometheus/prometheus.yml --storage.tsdb.path=/prometheus
    volumes: ["./infra/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [{source: token, mode: 0444}]
    ports: ["127.0.0.1:9090:9090"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  alertmanager:
    <<: *container
    image: prom/alertmanager:v0.28.1
    command: >-
      --config.file=/etc/alertmanager/alertmanager.yml --storage.path=/alertmanager
      --cluster.listen-address=
    volumes: ["./infra/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    ports: ["127.0.0.1:9093:9093"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9093/-/ready"]
      interval: 10s

  grafana:
    <<: *container
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/crowdtwin.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    volumes:
      - ./infra/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./infra/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on:
      prometheus: {condition: service_healthy}
    ports: ["127.0.0.1:3000:3000"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 60s

secrets:
  token: {environment: PROMETHEUS_TOKEN}

volumes:
  cache:
  kafka:
  prometheus:
  alertmanager:
  grafana:
